from tests.support.demo import stages_in_the_demo


def test_the_demo_can_be_built_for_a_basic_supplier(tmp_path):
    assert stages_in_the_demo(tmp_path, "hammelburg") >= {"supplied", "upcoming"}
