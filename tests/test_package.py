import shutil
import subprocess
import sys
import zipfile

import pytest

FOLDERS = ("agents", "app", "calibration", "disease", "environment", "interventions", "runs")


@pytest.fixture(scope="module")
def source(root, tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "project"
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results"))
    return copy


@pytest.fixture(scope="module")
def wheel(source):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    return next(source.glob("dist/*.whl"))


def test_the_wheel_holds_every_module_and_data_file(source, wheel):
    files = {
        f"maskabm/{path.relative_to(source)}"
        for name in FOLDERS
        for path in (source / name).rglob("*")
        if path.is_file()
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("maskabm/")} == files


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_beside_a_users_agents_py(root, wheel, tmp_path, origin):
    (tmp_path / "agents.py").write_text("raise ImportError('the wrong agents')")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    tools = tmp_path / "venv" / "bin"
    subprocess.run([tools / "pip", "install", "-q", wheel if origin == "wheel" else f"git+file://{root}"], check=True)
    subprocess.run([tools / "maskabm", "run", "nc-mask-order", "--replicates", "1"], cwd=tmp_path, check=True)
    subprocess.run([tools / "python", "-c", "from maskabm.agents import Person"], cwd=tmp_path, check=True)
    assert (tmp_path / "results" / "nc-mask-order" / "report.html").exists()
