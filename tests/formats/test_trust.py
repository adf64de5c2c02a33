import grp
import os
import pwd
from types import SimpleNamespace

import pytest

from jaxsched.formats.trust import distrust, make_folder


@pytest.fixture
def program(tmp_path):
    file = tmp_path / "cache" / "compiled" / "program"
    file.parent.mkdir(parents=True)
    file.touch()
    for path in (file, file.parent, file.parent.parent):
        path.chmod(0o755)
    return file


def in_group(monkeypatch, name, members=()):
    monkeypatch.setattr(pwd, "getpwuid", lambda _: SimpleNamespace(pw_name="me"))
    monkeypatch.setattr(grp, "getgrgid", lambda _: SimpleNamespace(gr_name=name, gr_mem=members))


@pytest.mark.parametrize("level", [0, 1, 2])
def test_others_may_write_neither_a_file_nor_the_folder_nor_its_parent(program, monkeypatch, level):
    path = [program, *program.parents][level]
    cause = f"other users may write to {path}"
    assert distrust(program.parent) is None
    path.chmod(0o757)
    assert distrust(program.parent) == cause
    path.chmod(0o1777)
    assert distrust(program.parent) == (None if level == 2 else cause)
    path.chmod(0o775)
    for group, members, wanted in [("me", [], None), ("me", ["you"], cause), ("staff", [], cause)]:
        in_group(monkeypatch, group, members)
        assert distrust(program.parent) == wanted


def test_another_users_file(program, monkeypatch):
    if os.geteuid() == 0:
        os.chown(program, 4321, -1)
    monkeypatch.setattr(os, "geteuid", lambda: 1234)
    assert distrust(program.parent).endswith("belongs to another user")
    assert distrust(program.parent, owners=[program.stat().st_uid]) is None


@pytest.mark.parametrize(("mask", "mode"), [(0o022, 0o755), (0o002, 0o700), (0, 0o700)])
def test_what_we_make_is_trusted_under_any_umask(tmp_path, monkeypatch, mask, mode):
    in_group(monkeypatch, "staff")
    folder, usual = tmp_path / "cache" / "compiled", os.umask(mask)
    try:
        make_folder(folder)
        (folder / "program").touch()
    finally:
        os.umask(usual)
    assert distrust(folder) is None and folder.stat().st_mode & 0o777 == mode
