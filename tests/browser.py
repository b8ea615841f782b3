"""Pages in a real browser that can reach nothing but the test's own server."""

import functools
import html
import http.server
import json
import os
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import projects

LAPTOP, PHONE = 1366, 390
# The dashboard loads these from CDNs; the tests serve them themselves.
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
# The page lies in a frame, since a headless window cannot be as narrow as a phone.
_PROBE = """<!doctype html><body style="margin: 0">
<iframe src="{address}" width="{width}" height="900" style="border: 0"></iframe><pre></pre>
<script>onload = () => setTimeout(async () => {{
  const pause = () => new Promise(done => setTimeout(done, 1000));
  let answer;
  try {{ with (frames[0]) answer = await ({question}); }}
  catch (error) {{ answer = String(error); }}
  document.querySelector("pre").textContent = JSON.stringify(answer);
}}, 5000);</script>"""
# Each series of asv's chart: its label, its points, and how many pixels have its colour.
CHART = """(() => {
  const plot = $("#main-graph").data("plot"), canvas = plot.getCanvas();
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  return plot.getData().map(series => {
    const colour = $.color.parse(series.color), wanted = [colour.r, colour.g, colour.b];
    let ink = 0;
    for (let k = 0; k < pixels.length; k += 4)
      ink += pixels[k + 3] > 50 && wanted.every((c, j) => Math.abs(pixels[k + j] - c) < 12);
    return {label: series.label, points: series.data, ink};
  });
})()"""


def serve_scripts(site):
    projects.need("npm", shutil.which("npm"))
    install = ("npm", "install", "--prefix", ".", "--ignore-scripts", "--legacy-peer-deps")
    projects.run(site, *install, *PACKAGES)
    page = re.sub(r' integrity="[^"]*"', "", (site / "index.html").read_text())
    for package, files in PACKAGES.items():
        for name, path in files.items():
            local = f"node_modules/{package.partition('@')[0]}/{path}"
            page = re.sub(rf'https://[^"]*/{re.escape(name)}', local, page)
    assert not re.search(r'src="http', page)
    (site / "index.html").write_text(page)


def ask(site, address, question, width=LAPTOP):
    """The value of a JavaScript expression in the page. $MTENSOR_SCREENSHOTS may name a folder."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    projects.need("Chromium", program)
    probe = _PROBE.format(address=html.escape(address), width=width, question=question)
    (site / "probe.html").write_text(probe)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    # So that a question can look into the frames of Snakemake's report, which have no origin.
    flags += ["--disable-web-security", "--disable-site-isolation-trials"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    flags += [f"--window-size={max(width, 500)},1040", "--virtual-time-budget=15000", "--dump-dom"]
    if folder := os.environ.get("MTENSOR_SCREENSHOTS"):
        name = re.sub(r"\W+", "-", f"{site.name} {address[:60]} {width}")
        flags.append(f"--screenshot={Path(folder) / name}.png")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        place = f"http://127.0.0.1:{server.server_port}/probe.html"
        command = [program, *flags, f"--user-data-dir={profile}", place]
        try:
            page = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        finally:
            server.shutdown()
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1]))
