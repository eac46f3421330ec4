"""SipHash-2-4 and Trivium as their papers state them, to compare the emitted streams with."""

_MASK = 2**64 - 1


def _rotated(word, by):
    return (word << by | word >> 64 - by) & _MASK


def _rounds(v, count):
    for _ in range(count):
        for target, source, by in ((0, 1, 13), (2, 3, 16), (0, 3, 21), (2, 1, 17)):
            v[target] = v[target] + v[source] & _MASK
            v[source] = _rotated(v[source], by) ^ v[target]
            if source == 1:
                v[target] = _rotated(v[target], 32)


def siphash(key, message):
    start = b"somepseudorandomlygeneratedbytes"
    v = [
        int.from_bytes(start[at : at + 8], "big") ^ int.from_bytes((key * 2)[at : at + 8], "little")
        for at in (0, 8, 16, 24)
    ]
    padded = message + bytes(7 - len(message) % 8) + bytes([len(message)])
    for at in range(0, len(padded), 8):
        block = int.from_bytes(padded[at : at + 8], "little")
        v[3] ^= block
        _rounds(v, 2)
        v[0] ^= block
    v[2] ^= 0xFF
    _rounds(v, 4)
    return v[0] ^ v[1] ^ v[2] ^ v[3]


def trivium(key, iv, count):
    """`count` words, bit by bit. `key` has 80 bits, and `iv` is the first 64 of the IV. The highest bit comes first."""
    s = [None, *map(int, f"{key:080b}" + "0" * 13 + f"{iv:064b}" + "0" * 128 + "111")]
    bits = []
    for _ in range(4 * 288 + 64 * count):
        t1, t2, t3 = s[66] ^ s[93], s[162] ^ s[177], s[243] ^ s[288]
        bits.append(t1 ^ t2 ^ t3)
        t1, t2, t3 = t1 ^ s[91] & s[92] ^ s[171], t2 ^ s[175] & s[176] ^ s[264], t3 ^ s[286] & s[287] ^ s[69]
        s = [None, t3, *s[1:93], t1, *s[94:177], t2, *s[178:288]]
    return [
        sum(bit << at for at, bit in enumerate(bits[first : first + 64])) for first in range(4 * 288, len(bits), 64)
    ]
