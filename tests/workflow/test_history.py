"""asv over real commits of a scratch clone, and its dashboard in a browser."""

import functools
import http.server
import os
import re
import shutil
import sys
import threading

import projects
import pytest
from projects import run

from mtensor.suite.measure.asv_tools import LAUNCH

pytestmark = pytest.mark.workflow

# The dashboard loads these from CDNs; the test serves them itself.
PACKAGES = {
    "jquery@3.3.1": {"jquery-3.3.1.min.js": "dist/jquery.min.js"},
    "flot@0.8.3": {
        f"jquery.flot{part}.min.js": f"jquery.flot{part}.js"
        for part in ("", ".time", ".selection", ".categories")
    },
    "flot-orderbars@1.0.0": {"jquery.flot.orderBars.js": "js/jquery.flot.orderBars.js"},
    "stupid-table-plugin@1.1.3": {"stupidtable.min.js": "stupidtable.min.js"},
    "blueimp-md5@2.19.0": {"md5.min.js": "js/md5.min.js"},
    "bootstrap@3.1.1": {
        "bootstrap.min.js": "dist/js/bootstrap.min.js",
        "bootstrap.min.css": "dist/css/bootstrap.min.css",
    },
}


def make_offline(site):
    run(
        site, "npm", "install", "--prefix", ".", "--ignore-scripts", "--legacy-peer-deps", *PACKAGES
    )
    page = re.sub(r' integrity="[^"]*"', "", (site / "index.html").read_text())
    for package, files in PACKAGES.items():
        for name, path in files.items():
            local = f"node_modules/{package.partition('@')[0]}/{path}"
            page = re.sub(rf'https://[^"]*/{re.escape(name)}', local, page)
    assert not re.search(r'src="http', page)
    (site / "index.html").write_text(page)


def browse(site, fragment, profile):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ]
        flags += ["--disable-background-networking", "--disable-component-update"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0) + [f"--user-data-dir={profile}"]
        flags += ["--window-size=1300,800", "--virtual-time-budget=15000", "--dump-dom"]
        browser = shutil.which("chromium") or "google-chrome"
        try:
            return run(
                site,
                browser,
                *flags,
                f"http://127.0.0.1:{server.server_port}/#{fragment}",
                timeout=120,
            )
        finally:
            server.shutdown()


def test_an_extra_iteration_is_flagged_and_drawn(tmp_path, monkeypatch):
    # Each commit is installed afresh, and would compile the same kernels again.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    folder = projects.copy(tmp_path, projects.WORKFLOW + projects.PACKAGE)
    # Only counts gate CI.
    for name in ("equations", "kernels", "memory", "methods", "startup"):
        (folder / f"benchmarks/regression/{name}.py").unlink()
    projects.edit(
        folder / "src/mtensor/methods/__init__.py", " Homotopy, AndersonRichardson)", " Homotopy)"
    )
    projects.commit(folder, "Lack a method")
    shutil.copy(projects.ROOT / "src/mtensor/methods/__init__.py", folder / "src/mtensor/methods")
    projects.commit(folder, "Add the method")
    assert "failed" not in projects.snakemake(folder, "history", "--config", "history=2")
    earlier = set(folder.glob(".asv/results/*/*-*.json"))
    assert len(earlier) == 2

    plain = "        g = PowerStep(self, system)\n"
    wasted = '        if self.name != "splitting":\n            point = yield 1.001 * point.x\n'
    projects.edit(folder / "src/mtensor/methods/splitting.py", plain, plain + wasted)
    planted = projects.commit(folder, "Waste an iteration")
    projects.snakemake(folder, "history", "--config", "history=1")
    assert earlier < set(folder.glob(".asv/results/*/*-*.json"))

    (machine,) = {path.parent.name for path in earlier}
    environment = os.environ | {"HOME": str(folder / ".asv/home")}
    continuous = (
        sys.executable,
        "-m",
        "asv",
        "continuous",
        "-m",
        machine,
        "--bench",
        "iterations",
        *LAUNCH,
    )
    log = run(folder, *continuous, "HEAD~1", "HEAD", code=1, env=environment)
    flagged = re.findall(r"^\| \+ .*track_iterations\('(.*)'\)", log, re.MULTILINE)
    assert sorted(flagged) == ["palpha-sor", "paor", "pbeta-sor", "pmax"]

    site = folder / ".asv/html"
    make_offline(site)
    graph = browse(site, "counts.Counts.track_iterations", tmp_path / "first")
    assert 'class="flot-base"' in graph.partition('id="main-graph"')[2]
    assert "flot-tick-label" in graph
    regressions = browse(site, "regressions", tmp_path / "second")
    assert "track_iterations('pmax')" in regressions
    assert planted[:8] in regressions
