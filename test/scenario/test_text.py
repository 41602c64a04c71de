"""Bytes become the text that was saved, or there is a warning."""

import re

import bs4
import pytest

from ltlpsi_ros.scenario.text import read_text

WESTERN = [
    'version: 1\n',
    'regions: [küche, café]\n',
    'café',
    '# „groß“, «\xa0café\xa0», 20\xa0°C – 5\xa0€\n',
    '<?xml version="1.0" encoding="koi8-r"?> ü\n',
]
UNICODE = ['utf-8', 'utf-8-sig', 'utf-16']


@pytest.fixture
def read(tmp_path):
    def read(raw):
        path = tmp_path / 'lab.yaml'
        path.write_bytes(raw)
        return read_text(path, 1)

    return read


@pytest.mark.parametrize('encoding', [*UNICODE, 'cp1252'])
@pytest.mark.parametrize('line_end', ['\n', '\r\n', '\r'])
def test_western_text_is_read_as_it_was_saved(read, encoding, line_end):
    for text in WESTERN:
        assert read(text.replace('\n', line_end).encode(encoding)) == text


@pytest.mark.parametrize('encoding', UNICODE)
@pytest.mark.parametrize('text', ['Склад', '倉庫', '◇ küche ∧ □ a', 'Ã¼', 'a\u2028b\x0cc'])
def test_unicode_is_never_taken_for_a_code_page(read, caplog, encoding, text):
    assert read(text.encode(encoding)) == text
    assert not caplog.records


@pytest.mark.skipif(bs4.__version__.startswith('4.12.'), reason='it takes UTF-32 for UTF-16')
def test_utf_32_is_read_by_its_mark(read):
    assert read('倉庫 küche'.encode('utf-32')) == '倉庫 küche'


@pytest.mark.parametrize('raw', [b'', ''.encode('utf-8-sig')])
def test_an_empty_file_is_read_without_a_warning(read, caplog, raw):
    assert read(raw) == ''
    assert not caplog.records


@pytest.mark.parametrize(
    'raw',
    [
        'café\n'.encode('cp1252'),
        'Склад\n'.encode('cp1251'),
        'küche\n'.encode() + 'café\n'.encode('cp1252'),
        'küche\n'.encode('utf-8-sig') + 'café\n'.encode('cp1252'),
        '倉庫\n'.encode() + 'café\n'.encode('cp1252'),
        '# 倉庫、\n'.encode('shift_jis'),
    ],
)
def test_a_file_that_is_not_in_unicode_is_read_with_a_warning(read, caplog, raw):
    read(raw)
    (warning,) = caplog.messages
    assert re.search(r'lab\.yaml: warning: .* save it as UTF-8', warning)
