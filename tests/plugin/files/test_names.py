import pytest

from unbraid.files.names import file_names


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("Zoë 会議", "Zoë 会議"),
        ("../../AC/DC: live?", "_.._AC_DC_ live_"),
        ("Dr. Who Jr. ", "Dr. Who Jr"),
        ("con", "con_"),
        ("Aux.Smith", "Aux_.Smith"),
        ("COM¹", "COM¹_"),
        ("Conrad", "Conrad"),
        ("-rf", "rf"),
        ("..", "_"),
        ("a\nb\u202e\udce9", "a_b__"),
        ("会" * 99, "会" * 40),
    ],
    ids=ascii,
)
def test_a_name_becomes_one_that_any_system_takes(name, file):
    assert file_names([name]) == [file]


def test_names_that_a_disk_takes_for_one_are_numbered():
    names = ["Zoë", "ZOE\u0308", "a/b", "a:b", "Remix"]
    assert file_names(names, ["remix"]) == ["Zoë", "ZOË_2", "a_b", "a_b_2", "Remix_2"]
