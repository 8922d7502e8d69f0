"""Compiles the zoprox command into the wheel. GOOS and GOARCH choose another platform."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The command is static, so one Linux wheel serves every C library. Go needs macOS 12.
PLATFORMS = {
    ("linux", "amd64"): "manylinux2014_x86_64.musllinux_1_1_x86_64",
    ("linux", "arm64"): "manylinux2014_aarch64.musllinux_1_1_aarch64",
    ("linux", "ppc64le"): "manylinux2014_ppc64le.musllinux_1_1_ppc64le",
    ("darwin", "amd64"): "macosx_12_0_x86_64",
    ("darwin", "arm64"): "macosx_12_0_arm64",
    ("windows", "amd64"): "win_amd64",
    ("windows", "arm64"): "win_arm64",
}


class CommandHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        go = shutil.which("go")
        if go is None:
            raise SystemExit(
                "Building zoprox from source needs Go 1.26 or later, and there is no `go` on the PATH. "
                "Install it from https://go.dev/dl, or install a wheel of zoprox, which needs no Go."
            )
        root = Path(self.root)
        module = next((m for m in (root / "go", root.parent.parent) if (m / "cmd" / "zoprox").is_dir()), None)
        if module is None:
            raise SystemExit("Building zoprox from source needs the whole repository, not only bindings/python.")
        system, processor = subprocess.check_output([go, "env", "GOOS", "GOARCH"], text=True).split()
        if (system, processor) not in PLATFORMS:
            raise SystemExit(f"zoprox has no wheel for {system}/{processor}; add its tag to hatch_build.py.")

        self.folder = tempfile.TemporaryDirectory()
        command = Path(self.folder.name, "zoprox.exe" if system == "windows" else "zoprox")
        build = [go, "build", "-ldflags=-s", "-o", str(command), "./cmd/zoprox"]
        if subprocess.run(build, cwd=module, env={**os.environ, "CGO_ENABLED": "0"}, check=False).returncode:
            raise SystemExit("Go could not build the zoprox command; its message is above.")
        build_data["shared_scripts"] = {str(command): command.name}
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{PLATFORMS[system, processor]}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
