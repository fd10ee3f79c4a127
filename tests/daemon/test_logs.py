import logging

from skyedge.system.logs import JournalFormatter, NoRepeats


def record(message, name="skyedge.daemon", level=logging.WARNING):
    return logging.LogRecord(name, level, "file.py", 1, message, None, None)


def test_a_message_comes_once_an_hour():
    now_s = 0
    passes = NoRepeats(lambda: now_s).filter
    assert [passes(record(text)) for text in "abab"] == [True, True, False, False]
    assert [passes(record(text, "pymodbus")) for text in "ab"] == [True, False]
    now_s = 3601
    assert passes(record("a"))


def test_each_line_tells_the_journal_its_priority():
    assert JournalFormatter().format(record("a\nb", level=logging.ERROR)) == "<3>a\n<3>b"
    assert JournalFormatter().format(record("a", level=logging.INFO)) == "<6>a"
