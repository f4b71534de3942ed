"""Says which files this Python needs, and compiles the harness once so that no sandbox has to."""
import base64
import json
import marshal
import os
import site
import sys
import sysconfig

if sys.version_info < (3, 8):
    sys.exit("it is older than 3.8")


def loaded_library_folders():
    """Nix, Spack and environment modules keep shared libraries outside both /usr and Python's own folder."""
    for name in ("ctypes", "decimal", "hashlib", "zlib"):
        try:
            __import__(name)
        except ImportError:
            pass
    if not os.path.exists("/proc/self/maps"):
        return []
    with open("/proc/self/maps") as maps:
        folders = {os.path.dirname(line.split(None, 5)[-1].strip()) for line in maps if ".so" in line}
    return sorted(folder for folder in folders if os.path.basename(folder) in ("lib", "lib64"))


def bundle(sources):
    modules = [("casp_" + name, compile(source, name + ".py", "exec")) for name, source in sources]
    return base64.b64encode(marshal.dumps(modules)).decode()


def main():
    executable = os.path.realpath(getattr(sys, "_base_executable", sys.executable))
    standard = [sysconfig.get_path("stdlib"), sysconfig.get_config_var("DESTSHARED")]
    packages = site.getsitepackages() + [site.getusersitepackages()]
    # Other entries of sys.path, such as PYTHONPATH and editable installs, are the user's own files.
    path = [
        os.path.realpath(entry) for entry in sys.path
        if os.path.isdir(entry) and (entry in standard + packages or os.path.basename(entry) == "lib-dynload")
    ]
    # The interpreter may name its own libraries through a link, as when /home is one.
    own = [os.path.join(sys.base_prefix, "lib"), sysconfig.get_config_var("LIBDIR") or "/lib"]
    loaded = loaded_library_folders()
    searched = map(os.path.realpath, os.environ.get("LD_LIBRARY_PATH", "").split(":"))
    print(json.dumps({
        "executable": executable,
        "path": path,
        "folders": path + own + [os.path.realpath(folder) for folder in own] + loaded,
        "libraries": [folder for folder in searched if folder in loaded],
        "bundles": {role: bundle(sources) for role, sources in json.load(sys.stdin).items()},
    }))


main()
