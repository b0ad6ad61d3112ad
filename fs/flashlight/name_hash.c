#include "name_hash.h"

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t round_function(unsigned round, uint32_t b, uint32_t c, uint32_t d)
{
    switch (round / 20) {
    case 0:
        return ((b & c) | (~b & d)) + UINT32_C(0x5A827999);
    case 1:
        return (b ^ c ^ d) + UINT32_C(0x6ED9EBA1);
    case 2:
        return ((b & c) | (b & d) | (c & d)) + UINT32_C(0x8F1BBCDC);
    default:
        return (b ^ c ^ d) + UINT32_C(0xCA62C1D6);
    }
}

static void compress(uint32_t hash[5], uint32_t words[16])
{
    uint32_t a = hash[0], b = hash[1], c = hash[2], d = hash[3], e = hash[4];
    for (unsigned round = 0; round < 80; round++) {
        uint32_t *word = &words[round % 16];
        if (round >= 16) {
            *word ^= words[(round + 13) % 16] ^ words[(round + 8) % 16] ^ words[(round + 2) % 16];
            *word = rotate(*word, 1);
        }
        uint32_t next = rotate(a, 5) + round_function(round, b, c, d) + e + *word;
        e = d;
        d = c;
        c = rotate(b, 30);
        b = a;
        a = next;
    }
    hash[0] += a;
    hash[1] += b;
    hash[2] += c;
    hash[3] += d;
    hash[4] += e;
}

uint32_t fl_name_hash(const char *name, uint32_t length)
{
    uint32_t hash[5] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0};
    uint32_t padded = (length + 8) / 64 * 64 + 64;
    for (uint32_t start = 0; start < padded; start += 64) {
        uint32_t words[16] = {0};
        for (uint32_t i = 0; i < 64 && start + i <= length; i++) {
            uint32_t byte = start + i < length ? (uint8_t)name[start + i] : 0x80;
            words[i / 4] |= byte << (24 - 8 * (i % 4));
        }
        if (start + 64 == padded) {
            words[15] = 8 * length;
        }
        compress(hash, words);
    }
    return hash[0];
}
