"""Notices, sent through Apprise to servers on loopback."""

import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from apprise.plugins.slack import NotifySlack

from prognostics.decisions.worklist import Policy
from prognostics.store import Store, fleets, results
from prognostics.workflows.results.delivery import DeliveryError, Recipients
from prognostics.workflows.results.notice import Notice
from tests.browser.harness import free_port
from tests.conftest import unavailable
from tests.nightly.servers import SECRET, Webhook

ODD = r"<b>*P*</b> [a](http://x.example) @everyone <!here> <at>Al</at> \n :fire: &lt; {{app_id}}"
DOUBT = "The band held only 61 % of past failures."


def report(*units, fleet="Pumps", doubts=(DOUBT,), **figures):
    shared = {"risk": 0.42, "act_within": 12.34, "due_now": False, "note": ""} | figures
    return {
        "fleet": fleet,
        "method": "weibull",
        "time_unit": "days",
        "horizon": 30.0,
        "accepted_risk": 0.1,
        "rule": Policy(30.0).rule("days"),
        "limits": "",
        "running": 900,
        "without_forecast": 0,
        "need_action": len(units) + 1,
        "doubts": list(doubts),
        "newly_need_action": [{"unit": unit, **shared} for unit in units],
    }


def send(address, report):
    assert Recipients.at([address]).send(report)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def analyze(run):
    """Of a fleet in which only the unit "old" needs action."""
    lives = {"unit": [*range(10), "young", "old"], "end": [*range(950, 1050, 10), 5, 990]}
    pd.DataFrame(lives).assign(status=["failed"] * 10 + ["running"] * 2).to_csv("lives.csv", index=False)
    run("import", "pumps", "lives.csv")
    return lambda *flags, code=0: run("analyze", "pumps", "--method", "weibull", *flags, code=code)


@pytest.fixture
def teams(tmp_path):
    """Apprise speaks only TLS to Teams."""
    if not shutil.which("openssl"):
        unavailable("Needs openssl on the PATH.")
    pem = tmp_path / "loopback.pem"
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", pem]
    subprocess.run(["openssl", "req", "-x509", *key, "-subj", "/CN=test", "-out", pem], check=True, capture_output=True)
    server = Webhook(pem)
    server.url = f"workflows://{server.host}/flow/{SECRET}?verify=no"
    yield server
    server.stop()


@pytest.mark.long
def test_a_unit_is_announced_only_once_every_address_has_taken_it(analyze, webhook, mailbox, tmp_path):
    flags = ["--notify", mailbox.url, "--notify", webhook.url, "--json"]
    mailbox.is_full = True
    refused = analyze(*flags, code=2)
    assert "address 1 (E-Mail) did not take it" in refused.err
    assert len(webhook.accepted) == 1
    mailbox.is_full = False
    assert [len(json.loads(analyze("--json").out)["newly_need_action"]) for _ in range(2)] == [1, 0]
    taken = json.loads(analyze(*flags).out)
    assert [unit["unit"] for unit in taken["newly_need_action"]] == ["old"]
    assert taken == json.loads(refused.out)
    (mail,) = mailbox.accepted
    assert mail["Subject"] == "pumps: 1 unit newly needs action"
    assert "Unit old: " in mail.get_content()
    for again in (["--json"], flags):
        assert json.loads(analyze(*again).out)["newly_need_action"] == []
    assert (len(mailbox.accepted), len(webhook.accepted)) == (1, 2)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


@pytest.mark.long
def test_addresses_may_come_from_the_environment(analyze, webhook, mailbox, monkeypatch):
    monkeypatch.setenv("PROGNOSTICS_NOTIFY", f"{webhook.url} {mailbox.url}")
    assert "Sent a notice of 1 unit." in analyze().out
    assert (len(mailbox.accepted), len(webhook.accepted)) == (1, 1)


def test_a_bad_address_or_a_missing_extra_is_refused_before_the_analysis(analyze, webhook, monkeypatch):
    for address in (f"nosuch://{SECRET}", f"slack://{SECRET}!/b/c", SECRET, "", f"{webhook.url} nosuch://{SECRET}"):
        assert "Address 2 to notify" in analyze("--notify", webhook.url, "--notify", address, code=2).err
    assert "--notify before each" in analyze("--notify", webhook.url, webhook.url, code=2).err
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert "fleet-prognostics[notify]" in analyze("--notify", webhook.url, code=2).err
    with Store().read() as db:
        assert results.shown(db, fleets.get(db, "pumps").id) is None


@pytest.mark.parametrize(("status", "options"), [(503, ""), (503, "?optional=yes"), (302, "")])
def test_only_success_is_delivery(webhook, status, options):
    webhook.status = status
    with pytest.raises(DeliveryError, match=f"HTTP status {status}"):
        send(webhook.url + options, report("P-1"))


def test_a_server_that_is_down_is_named_by_its_place():
    with pytest.raises(DeliveryError, match=r"address 1 \(JSON\) gave no connection"):
        send(f"json://127.0.0.1:{free_port()}", report("P-1"))


def test_a_webhook_and_mail_get_names_as_they_are_on_one_line(webhook, mailbox):
    odd = report(ODD, "A\r\nUnit B:\u2028act now\u202e", fleet=ODD)
    send(f"{webhook.url}?emojis=yes {mailbox.url}", odd)
    (hook,), (mail,) = webhook.accepted, mailbox.accepted
    assert mail.get_content_type() == "text/plain"
    assert hook["title"] == mail["Subject"] == "2 units newly need action"
    for text in (hook["message"], mail.get_content()):
        assert text.splitlines() == [
            f'Fleet "{ODD}": 2 units newly need action, which makes 3 of 900 running.',
            "A unit needs action once its chance of failing within 30 days is above 10 %. "
            "Risks are within 30 days, as forecast by weibull.",
            f"Unit {ODD}: 42 % risk, act within 12 days of its last reading.",
            "Unit A Unit B: act now: 42 % risk, act within 12 days of its last reading.",
            f"Caution: {DOUBT}",
        ]


def test_mail_in_html_has_no_markup_of_the_users(mailbox):
    send(f"{mailbox.url}&format=html", report(ODD))
    html = mailbox.accepted[0].get_body(("html",)).get_content()
    assert set(re.findall("<[^>]*>", html)) == {"<br/>"}
    assert "&lt;b&gt;*P*&lt;/b&gt;" in html


def assert_inert(text):
    assert not re.search(r"@everyone|://|:fire:|<!here|<at>|\{\{", text)


def assert_escaped_markdown(text):
    assert_inert(text)
    assert not re.search(r"[*\[\]<>]", re.sub(r"\\.", "", text))
    assert ODD in re.sub(r"\\(.)", r"\1", text).replace("\u2060", "")


def test_slack_gets_no_mention_link_or_markup(webhook, monkeypatch):
    monkeypatch.setattr(NotifySlack, "webhook_url", f"http://{webhook.host}")
    send(f"slack://T1/B2/{SECRET}", report(ODD, fleet=ODD))
    (payload,) = webhook.accepted
    assert payload["mrkdwn"] is False
    assert "<" not in json.dumps(payload)
    assert_inert(payload["attachments"][0]["text"])


def test_mattermost_gets_escaped_markdown(webhook):
    send(f"mmost://{webhook.host}/{SECRET}", report(ODD))
    assert_escaped_markdown(webhook.accepted[0]["text"])


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_teams_gets_escaped_markdown_that_fits_and_counts_the_rest(teams):
    send(teams.url, report(ODD, *(f"P-{number}" for number in range(299))))
    card = teams.accepted[0]["attachments"][0]["content"]
    text = card["body"][-1]["text"]
    assert "entities" not in card["msteams"]
    assert_escaped_markdown(text)
    assert 900 < len(text) <= 1000
    assert text.count("\n\nUnit ") + int(re.search(r"And (\d+) more", text)[1]) == 300
    assert DOUBT in text.replace("\\", "")


@pytest.mark.parametrize("room", [60, 200, 400, 700, 3000])
def test_however_little_room_there_is_every_unit_and_doubt_is_named_or_counted(room):
    notice = Notice(report(*(f"P-{number}" for number in range(20)), doubts=[DOUBT * 5] * 2))
    text = "\n".join(notice.lines(lambda lines: len("\n".join(lines)) <= room))
    named, more = text.count("\nUnit "), re.search(r"And (\d+) more", text)
    assert len(text) <= room
    assert "20 units newly need action" in text
    assert (named > 0) == (room > 60)
    if named:
        assert named + int(more[1] if more else 0) == 20
        assert text.count(DOUBT * 5) == 2 or "2 cautions" in text


@pytest.mark.parametrize(
    ("figures", "line"),
    [
        ({"act_by": "2025-03-04T05:06:07"}, "42 % risk, act by 4 Mar 2025."),
        ({"act_by": None, "note": "It is idle."}, "42 % risk, act within 12 days of its last reading. It is idle."),
        ({"due_now": True, "risk": 1.0, "act_by": "2025-03-04T05:06:07"}, ">99 % risk, act now."),
        ({"act_within": None}, "42 % risk."),
    ],
)
def test_a_units_line_says_by_when_to_act(figures, line):
    assert f"Unit 7: {line}" in Notice(report("7", **figures)).lines(lambda _: True)
