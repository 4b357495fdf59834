from tests.support.demo import running_demo, stages_in_the_demo
from tests.support.visitor import Visitor


def test_sign_in_mailbox_and_clock(tmp_path):
    with running_demo(tmp_path) as demo:
        visitor = Visitor(demo.portal.settings.base_url)
        assert "Sie können bis 29. Dezember 2026 widerrufen" in visitor.get("/demo").submit("Anmelden : Jonas").text
        inbox = visitor.get("/demo").submit("Anmelden : Sachbearbeitung").text
        for task in (
            "Bestellung annehmen",
            "Zählerstand prüfen",
            "Widerruf prüfen",
            "Zahlung zuordnen",
            "Datei bei der Bank einreichen",
            "Briefe drucken",
            "Gedruckte Briefe zur Post geben",
            "Brief kam zurück",
        ):
            assert task in inbox

        demo.worker.empty_outbox()
        mail = visitor.get("/demo/postfach").click("Vertragsbestätigung")
        assert "Zusammenfassung" in mail.click("Vertragsbestaetigung").pdf

        assert "Heute ist der 18. Januar 2027" in visitor.get("/demo").submit("+ 1 Monat").text
        account = visitor.get("/konto")
        assert "In Belieferung" in account.text
        assert "Sie können bis" not in account.text
        assert visitor.http.get("/demo", headers={"Host": "rebound.example.org"}).status_code == 400


def test_the_demo_can_be_built_for_a_basic_supplier(tmp_path):
    assert stages_in_the_demo(tmp_path, "hammelburg") >= {"supplied", "upcoming"}
