"""Build as hatchling does, and put compiled kernels in the wheel, so that first runs are quick.

METAKNAP_PREBUILD says which: see `_scope`. An editable install compiles none. A kernel that fails
is left out, and is compiled when it is first needed.
"""

import os
import platform
import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path
from typing import Any

import hatchling.build
from hatchling.build import *  # noqa: F403
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]
_DESTINATION = "metaknap/kernels/compiling/prebuilt"
_NEEDED_TO_COMPILE = "attrs", "loky", "numba", "numpy", "pluggy"
_PATIENCE = 1800  # Seconds.
_SCOPES = {"": "basic", "all": "all", "0": None}
_X86_64_V3 = "avx avx2 bmi bmi2 cmov cx16 f16c fma lzcnt movbe popcnt sse3 sse4.1 sse4.2 ssse3"


def _scope() -> str | None:
    setting = os.environ.get("METAKNAP_PREBUILD", "")
    if setting not in _SCOPES:
        sys.exit(f"METAKNAP_PREBUILD must be all, 0 or unset, not {setting!r}")
    return _SCOPES[setting]


def _pins() -> list[str]:
    """A wheel for other machines asks for the one compiler that can load its kernels."""
    if _scope() != "all":
        return []
    return [f"{name}=={metadata.version(name)}" for name in ("numba", "llvmlite")]


def baseline_processor() -> dict[str, str]:
    """As numba's settings. x86-64-v3 has AVX2, as most processors since 2015 do."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    features = ",".join(f"+{each}" for each in _X86_64_V3.split())
    return {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": features}


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:  # type: ignore[no-redef]
    requires = hatchling.build.get_requires_for_build_wheel(config_settings)
    if _scope():
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        dependencies = project["dependencies"]
        requires += [each for each in dependencies if each.startswith(_NEEDED_TO_COMPILE)]
    return requires


def prepare_metadata_for_build_wheel(  # type: ignore[no-redef]
    metadata_directory: str, config_settings: Any = None
) -> str:
    """Without it, pip would build the whole wheel to learn the dependencies."""
    builder = WheelBuilder(str(ROOT))
    folder = Path(metadata_directory, f"{builder.artifact_project_id}.dist-info")
    folder.mkdir(exist_ok=True)
    text = builder.config.core_metadata_constructor(builder.metadata, extra_dependencies=_pins())
    (folder / "METADATA").write_text(text, "utf-8")
    return folder.name


class PrebuildHook(BuildHookInterface):  # type: ignore[type-arg]
    _folder: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        scope = _scope()
        if version == "editable" or not scope:
            return
        build_data["dependencies"] += _pins()
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        scratch = Path(self._folder.name)
        try:
            _compile(scope, scratch)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"Some kernels will be compiled on first use instead: {error}")
        kernels = list(scratch.glob("cache/**/*.kernel"))
        if kernels:
            for path in [*kernels, *scratch.glob("cache/**/target.json")]:
                build_data["force_include"][str(path)] = f"{_DESTINATION}/{path.name}"
            build_data["pure_python"] = False
            build_data["infer_tag"] = True

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._folder is not None:
            self._folder.cleanup()


def _compile(scope: str, scratch: Path) -> None:
    # Nothing is installed yet. The plugins beside the source have kernels too.
    import_path = [ROOT, *ROOT.glob("plugins/*"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, import_path)),
        "NUMBA_CACHE_DIR": str(scratch / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_DISABLE_JIT": "0",
        # pip gives a build no bytecode, and each worker would parse all of numba again.
        "PYTHONPYCACHEPREFIX": str(scratch / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    if scope == "all":
        environment |= baseline_processor()
    command = [sys.executable, str(ROOT / "prebuild" / "compile.py"), scope]
    subprocess.run(command, check=True, timeout=_PATIENCE, env=environment)
