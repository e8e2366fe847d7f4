"""The page behind nginx, and on a server that loses its workers."""

import os
import re
import socket
import subprocess
import time

import psutil
import pytest
from playwright.sync_api import expect

import observers
from observers.logs.example import example_log
from tests.serving import ROOT, free_port, running_server
from tests.system_tools import nginx

SPRING = observers.load("mass-spring")


@pytest.mark.skipif(not nginx(), reason="needs nginx")
def test_the_documented_nginx_block_serves_the_page_under_a_prefix(lab, tmp_path):
    [block] = re.findall(
        r"```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text("utf-8"), re.S
    )
    port = free_port()
    with running_server("serve", "--port", "0", "--prefix", "/lab") as server:
        block = block.replace("http://127.0.0.1:8050", server.url.removesuffix("/lab/"))
        folders = "".join(
            f"{name}_temp_path {name};"
            for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid pid; error_log stderr; events {}"
            f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {block} }} }}"
        )
        with subprocess.Popen([nginx(), "-p", tmp_path, "-c", tmp_path / "nginx.conf"]) as proxy:
            try:
                while proxy.poll() is None:
                    with socket.socket() as probe:
                        if not probe.connect_ex(("127.0.0.1", port)):
                            break
                    time.sleep(0.05)
                lab.url = f"http://127.0.0.1:{port}/lab/"
                assert (
                    lab.open_scenario(SPRING).type("simulation.seed", "4").scenario.simulation.seed
                    == 4
                )
                assert "lkf" in lab.traces("state-0")
                expect(lab.click("Edit").page.locator("#preview svg").first).to_be_visible()
            finally:
                proxy.terminate()


def test_settings_and_a_log_outlive_the_workers_and_their_files(lab, tmp_path):
    def kill_workers():
        for child in psutil.Process(server.process.pid).children():
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()

    (tmp_path / "mine.csv").write_text(example_log(SPRING), encoding="utf-8")
    scratch = os.environ | {"TMPDIR": str(tmp_path)}
    with running_server("serve", "--port", "0", "--workers", "2", env=scratch) as server:
        lab.url = server.url
        lab.open_scenario(SPRING, "&view=data").choose_file("Open a log…", tmp_path / "mine.csv")
        expect(lab.page.locator("#view")).to_contain_text("mine.csv", timeout=60_000)
        lab.settle().type("simulation.runs", "30000").page.click("[data-view=monte-carlo]")
        expect(lab.page.locator("#status")).to_contain_text("of 30,000", timeout=60_000)
        kill_workers()
        [upload] = tmp_path.glob("observer-lab-*/*")
        upload.unlink()
        expect(lab.settle().page.locator("#status")).to_have_text("30,000 runs")
        expect(lab.click("Data").page.locator("#view")).to_contain_text("mine.csv")
        assert lab.scenario.simulation.runs == 30_000 and "NIS" in lab.chips
