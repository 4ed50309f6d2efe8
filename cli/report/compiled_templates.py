"""Jinja takes longer to compile a template than a small campaign takes to run, so its code is cached."""

import hashlib

import jinja2
from jinja2.bccache import Bucket

from ...netlist.cache import recall, remember


class CompiledTemplates(jinja2.BytecodeCache):
    def load_bytecode(self, bucket: Bucket) -> None:
        if code := recall("template", _key(bucket)):
            bucket.bytecode_from_string(code)  # Jinja drops that of another Python

    def dump_bytecode(self, bucket: Bucket) -> None:
        remember("template", _key(bucket), bucket.bytecode_to_string())


def _key(bucket: Bucket) -> str:
    options = bucket.environment.autoescape, bucket.environment.trim_blocks, bucket.environment.lstrip_blocks
    return hashlib.sha256(f"{jinja2.__version__}{options}{bucket.key}{bucket.checksum}".encode()).hexdigest()
