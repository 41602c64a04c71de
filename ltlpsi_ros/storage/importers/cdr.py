"""Reads the state files of the first release, which had no version.

They hold a ROS message in CDR. Its layout is written out here, so that no message need keep it.
"""

import hashlib
import struct
from typing import Any

_HEADER = struct.Struct('<16sQQ4s')  # checksum, serial number, length, and CDR's own header
_CHECKSUMMED = (
    "{'history': 'sequence<ltlpsi_ros/CapabilityChange>', 'states': 'sequence<ltlpsi_ros/"
    "CapabilityState>', 'report': 'ltlpsi_ros/Report', 'last_ticket': 'int64', 'tickets': "
    "'sequence<ltlpsi_ros/Ticket>', 'round': 'int64', 'highest_epoch': 'int64', 'decision': "
    "'sequence<ltlpsi_ros/Decision, 1>', 'checkpoint': 'sequence<ltlpsi_ros/Checkpoint, 1>'}"
)
# A type is a record, s (text), u (a double, or -1 for none) or a code of `struct`. Before a type,
# * is a list of it, ~ at most one, = a mapping from text to it, and 2 a pair.
_RECORDS = {
    'State': 'history:*Change states:=s report:Report last_ticket:q tickets:*Ticket round:q '
    'highest_epoch:q decision:~Decision checkpoint:~Checkpoint',
    'Change': 'fail:*s gain:*s close:*2s open:*2s remove:*Transition add:*Transition '
    'states:*NewState leave:? join:? position:=s',
    'Transition': 'capability:s source:s target:s cost:u',
    'NewState': 'capability:s name:s labels:*s duration:u',
    'Report': 'epoch:q version:q reached:q passed:q truth:*i changed:*q upset:*i',
    'Ticket': 'robot:s number:q',
    'Decision': 'epoch:q round:q assignment:=*s trace:~Trace start:q lost:*s tickets:*Ticket '
    'outcome:s reason:s reassigned:*s replanned:*s compute_ms:d',
    'Trace': 'stages:*Stage loop:i entry:*i witnesses:*Witness',
    'Stage': 'keep:*i reach:*i leap:s state:i',
    'Witness': 'binding:s robot:s',
    'Checkpoint': 'epoch:q serial:q passed:q sure:*i possible:*i versions:=q letter:*i',
}


def read_unnumbered(content: bytes) -> dict[str, Any] | None:
    """None if it is not a whole file of that format."""
    checksum, serial, length, cdr = _HEADER.unpack_from(content.ljust(_HEADER.size))
    body = content[_HEADER.size :][: length - len(cdr)]
    order = '<' if cdr[1] & 1 else '>'
    at = 0
    covered = f'{serial} {_CHECKSUMMED}'.encode() + cdr + body
    if checksum != hashlib.blake2b(covered, digest_size=16).digest():
        return None

    def take(code: str, alignment: int) -> Any:
        nonlocal at
        start = at + -at % alignment
        at = start + struct.calcsize(order + code)
        return struct.unpack_from(order + code, body, start)[0]

    def read(kind: str) -> Any:
        prefix = kind[0]
        item = kind[1:]
        if kind in _RECORDS:
            fields = (field.split(':') for field in _RECORDS[kind].split())
            return {name: read(its_kind) for name, its_kind in fields}
        if prefix == '=':
            return {read('s'): read(item) for _ in range(read('I'))}
        if prefix == '2':
            return [read(item), read(item)]
        if prefix in '*~':
            items = [read(item) for _ in range(read('I'))]
            return next(iter(items), None) if prefix == '~' else items
        if kind == 's':
            return take(f'{read("I")}s', 1)[:-1].decode()
        if kind == 'u':
            return None if (number := read('d')) == -1 else number
        return take(kind, struct.calcsize(order + kind))

    return {'version': 0, 'serial': serial, 'state': read('State')}
