"""Print the tables of docs/settings.md, from the settings' declarations."""

import itertools

from cmbwin_viz.settings import text
from cmbwin_viz.settings.declared import DECLARED


def main() -> None:
    for group, names in itertools.groupby(DECLARED, lambda name: DECLARED[name].metadata["group"]):
        print(f"\n## {group}\n\n| name | default | values | meaning |\n| --- | --- | --- | --- |")
        for name in names:
            print(
                f"| `{name}` | {text.default(name)} | {text.allowed(name)} | {DECLARED[name].doc} |"
            )


if __name__ == "__main__":
    main()
