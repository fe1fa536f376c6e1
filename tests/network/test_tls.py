import pytest

from privity.config.node import Node, member_link
from privity.config.settings import MemberSettings
from privity.sequencer.link import SequencerUnreachable
from privity.sequencer.log import LogUnavailable
from tests.sequencer.test_service import found_in, sequencer_at
from tests.servers.certificates import write_certificates
from tests.servers.kafka import SASL_PASSWORD, SASL_USER


async def connect(folder, overrides):
    link = member_link(Node(folder / "p1", MemberSettings, overrides))
    (await link.connect("follow")).channel.close()


async def test_members_check_the_sequencer_s_certificate(tmp_path):
    found_in(tmp_path)
    write_certificates(tmp_path / "right")
    write_certificates(tmp_path / "wrong")
    tls = {"certificate_file": "../right/certificate.pem", "key_file": "../right/key.pem"}
    async with sequencer_at(tmp_path / "sequencer", tls=tls):
        await connect(tmp_path, {"sequencers.tls.ca_file": "../right/ca.pem"})
        with pytest.raises(SequencerUnreachable, match="its certificate is refused"):
            await connect(tmp_path, {"sequencers.tls.ca_file": "../wrong/ca.pem"})
        with pytest.raises(SequencerUnreachable, match="agree on TLS"):
            await connect(tmp_path, {})
    async with sequencer_at(tmp_path / "sequencer"):
        with pytest.raises(SequencerUnreachable, match="TLS"):
            await connect(tmp_path, {"sequencers.tls.ca_file": "../right/ca.pem"})


async def test_the_sequencer_logs_in_to_kafka_over_tls(tmp_path, secure_kafka, monkeypatch):
    found_in(tmp_path, [secure_kafka.secure_address])
    write_certificates(tmp_path)
    sasl = {"mechanism": "PLAIN", "username": SASL_USER, "password": {"env": "KAFKA_PASSWORD"}}
    right = {"kafka.tls.ca_file": secure_kafka.ca_file, "kafka.sasl": sasl}
    for password, overrides, cause in (
        ("wrong", right, "Invalid username or password"),
        (SASL_PASSWORD, right | {"kafka.tls.ca_file": "../ca.pem"}, "its certificate is refused"),
    ):
        monkeypatch.setenv("KAFKA_PASSWORD", password)
        with pytest.raises(LogUnavailable, match=cause):
            async with sequencer_at(tmp_path / "sequencer", **overrides):
                pass
    async with sequencer_at(tmp_path / "sequencer", **right):
        await connect(tmp_path, {})
