"""Who may listen and who may command, with the shipped Mosquitto config and the embedded broker."""

import subprocess

import pytest

from daq.jobs.doctor import Doctor
from daq.mqtt.broker import listening_address
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.broker import BrokerSettings
from daq.settings.instrument import load_instrument
from tests.daq.processes import free_port, gcvuv, listens
from tests.daq.rig import until, write_config
from tests.outside import program

pytestmark = pytest.mark.slow
USERS = ("daemon", "operator", "viewer")


def password(user):
    return f"{user}-Geheimnis-73"


def login(user):
    return {"GCVUV_USERNAME": user, "GCVUV_PASSWORD": password(user)}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Two authorities, certificates from each, and the passwords."""
    folder = tmp_path_factory.mktemp("keys")

    def certify(name, *options):
        new_key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")
        files = ("-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}")
        command = (program("openssl"), "req", "-x509", "-days", "2", *new_key, *files, *options)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    for authority in ("ca", "other-ca"):
        certify(authority, "-addext", "keyUsage=critical,keyCertSign")
    for name, authority in (("broker", "ca"), ("client", "ca"), ("stranger", "other-ca")):
        signed = ("-CA", f"{authority}.pem", "-CAkey", f"{authority}.key")
        leaf = ("-addext", "basicConstraints=CA:false", "-addext", "subjectAltName=IP:127.0.0.1")
        certify(name, *signed, *leaf)
    (folder / "passwords").touch(0o600)
    for user in USERS:
        add = (program("mosquitto_passwd"), "-b", "passwords", user, password(user))
        subprocess.run(add, cwd=folder, check=True, capture_output=True)
    acl = (shipped_config() / "deploy/mosquitto.acl").read_text()
    (folder / "mosquitto.acl").write_text(acl)
    return folder


def shipped_broker(lab, keys, client_certificates=False):
    config = (shipped_config() / "deploy/mosquitto.conf").read_text()
    config = config.replace("/etc/mosquitto/gcvuv", str(keys))
    if client_certificates:
        config = config.replace("require_certificate false", "require_certificate true")
    broker = lab.mosquitto(config)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def test_a_viewer_only_reads_and_an_operator_may_command(lab, keys):
    broker = shipped_broker(lab, keys)
    (lab.folder / "secret").write_text(password("daemon") + "\r\n")
    table = f"[broker]\nusername = 'daemon'\npassword_file = 'secret'\nca_file = '{keys}/ca.pem'\n"
    write_config(lab.folder, table)
    viewer, operator = (
        lab.subscriber(broker.port, (user, password(user)), ca_certs=keys / "ca.pem")
        for user in ("viewer", "operator")
    )
    lab.serve_until_idle(broker, viewer)

    viewer.publish('{"id": "v1", "command": "start", "method": "long"}')
    operator.publish('{"state": "forged"}', "status")
    end = viewer.end(operator.start("short"))
    assert (end["method"], end["outcome"]) == ("short", "completed")
    assert not viewer.on("reply", id="v1")
    assert "forged" not in viewer.states()
    trust = {"GCVUV_CA_FILE": keys / "ca.pem"}
    assert "sim is" in gcvuv("status", "--broker", broker.url, env=login("viewer") | trust)

    written = [path.read_bytes() for path in lab.data.rglob("*") if path.is_file()]
    for content in (*written, lab.output.read_bytes(), repr(viewer.messages).encode()):
        assert b"Geheimnis" not in content


def doctor_on(lab, url, **settings):
    broker = BrokerSettings(url=url).model_copy(update=settings)
    findings = Doctor(load_instrument(lab.config), broker, lab.data).access_findings()
    return next(each for each in findings if each.subject == "broker")


def test_doctor_hears_its_own_message_and_leaves_nothing_behind(lab, keys, monkeypatch):
    broker = shipped_broker(lab, keys)
    login_as = ("viewer", password("viewer"))
    present = lab.subscriber(broker.port, login_as, ca_certs=keys / "ca.pem")
    monkeypatch.setenv("GCVUV_PASSWORD", password("daemon"))
    assert doctor_on(lab, broker.url, username="daemon", ca_file=keys / "ca.pem").ok
    assert present.wait("doctor")["schema"] == 1
    assert len(present.messages) == 1

    later = lab.subscriber(broker.port, ("daemon", password("daemon")), ca_certs=keys / "ca.pem")
    later.publish('{"id": "last"}', "reply")
    later.wait("reply")
    assert len(later.messages) == 1


@pytest.mark.parametrize("user", ["viewer", "operator"])
def test_doctor_finds_an_account_that_may_not_publish(lab, keys, monkeypatch, user):
    monkeypatch.setattr("daq.mqtt.round_trip.WAIT_S", 0.3)
    monkeypatch.setenv("GCVUV_PASSWORD", password(user))
    finding = doctor_on(lab, shipped_broker(lab, keys).url, username=user, ca_file=keys / "ca.pem")
    assert not finding.ok
    assert "may not publish to gcvuv/sim/doctor" in finding.text


def test_doctor_finds_an_account_that_may_not_read(lab, monkeypatch):
    monkeypatch.setattr("daq.mqtt.round_trip.WAIT_S", 0.3)
    acl = lab.folder / "acl"
    acl.write_text("topic write gcvuv/#\n")
    broker = lab.mosquitto(f"listener 8883 127.0.0.1\nallow_anonymous true\nacl_file {acl}\n")
    finding = doctor_on(lab, broker.url)
    assert not finding.ok
    assert "may not read gcvuv/sim/doctor" in finding.text


def test_a_wrong_password_or_certificate_is_refused(lab, keys):
    broker = shipped_broker(lab, keys)
    serve = ("serve", "--web", "off", "--data", lab.data, "--broker")
    right = login("daemon") | {"GCVUV_CA_FILE": keys / "ca.pem"}
    error = gcvuv(*serve, broker.url, env=right | {"GCVUV_PASSWORD": "Geheimnis"}, status=1)
    assert "refused the user name or password" in error
    assert "Geheimnis" not in error
    status = ("status", "--broker")
    anonymous = {"GCVUV_CA_FILE": keys / "ca.pem"}
    assert "refused the user name" in gcvuv(*status, broker.url, env=anonymous, status=1)
    other = right | {"GCVUV_CA_FILE": keys / "other-ca.pem"}
    assert "certificate is not trusted" in gcvuv(*serve, broker.url, env=other, status=1)
    other_name = broker.url.replace("127.0.0.1", "localhost")
    assert "mismatch" in gcvuv(*status, other_name, env=right, status=1)
    in_clear = broker.url.replace("mqtts:", "mqtt:")
    assert "use mqtts://" in gcvuv(*status, in_clear, env=right, status=1)


def test_a_client_certificate(lab, keys):
    broker = shipped_broker(lab, keys, client_certificates=True)

    def status(name):
        files = {"GCVUV_CERT_FILE": keys / f"{name}.pem", "GCVUV_KEY_FILE": keys / f"{name}.key"}
        env = login("viewer") | {"GCVUV_CA_FILE": keys / "ca.pem"} | files
        return gcvuv("status", "--broker", broker.url, env=env, status=1)

    assert "no daemon has reported here" in status("client")
    assert "accept our certificate" in status("stranger")
    assert "cannot be loaded" in status("absent")


def test_the_embedded_broker_checks_its_password(lab):
    port = free_port()
    lab.serve("--listen", f"127.0.0.1:{port}", env=login("operator"))
    until(lambda: listens(port))
    lab.subscriber(port, ("operator", password("operator"))).state("idle")
    status = ("status", "--broker", f"mqtt://127.0.0.1:{port}")
    for wrong in ({}, login("viewer"), login("operator") | {"GCVUV_PASSWORD": "guess"}):
        assert "refused the user name or password" in gcvuv(*status, env=wrong, status=1)


@pytest.mark.parametrize("listen", ["0.0.0.0:0", "[::]:0", "lab-pc:0"])
@pytest.mark.parametrize("username", [None, "operator"])
def test_the_embedded_broker_stays_on_loopback_without_credentials(monkeypatch, listen, username):
    monkeypatch.delenv("GCVUV_PASSWORD", raising=False)
    monkeypatch.setattr("daq.mqtt.broker._bindable", lambda *_: pytest.fail("it would listen"))
    with pytest.raises(UserError, match="needs both a username and a password"):
        listening_address(BrokerSettings(listen=listen, username=username))


@pytest.mark.parametrize("url", ["mqtt://me:Geheimnis@127.0.0.1", "mqtt://me:Geheimnis", "x://a"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(UserError, match="--broker: ") as refusal:
        BrokerSettings().overridden(url)
    assert "Geheimnis" not in str(refusal.value)
