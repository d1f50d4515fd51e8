"""Window functions of CMB experiments with non-circular beams."""
