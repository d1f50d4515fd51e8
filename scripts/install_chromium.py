"""Make sure that the browser tests have a Chromium: the system's, Debian's, or Playwright's."""

import os
import shutil
import subprocess
import sys


def main() -> int:
    if os.environ.get("CMBWIN_CHROMIUM") or shutil.which("chromium"):
        return 0
    if shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        install = ["apt-get", "install", "-y", "-qq", "chromium", "fonts-dejavu-core"]
        subprocess.run(install, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, check=False)
        if shutil.which("chromium"):
            return 0
    return subprocess.call([sys.executable, "-m", "playwright", "install", "chromium"])


if __name__ == "__main__":
    sys.exit(main())
