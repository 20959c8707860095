/*
 * The random numbers of one thread. They come from L'Ecuyer's taus88, seeded as fio seeds it, so
 * that a job draws the same directions, sizes, offsets and pauses here as it does in the guest.
 */
#pragma once

#include <stdint.h>

struct dice {
    uint32_t a, b, c;
};

/* The numbers are each purpose's place among fio's seeds. */
enum dice_purpose {
    DICE_SIZE = 0, /* And the next two, for writes and trims. */
    DICE_MIX = 4,
    DICE_OFFSET = 6,
    DICE_RANDOM_OR_NEXT = 10, /* Likewise. */
    DICE_DELAY = 13,
    DICE_READ_PAUSE = 15,
    DICE_ZONE = 16,
    DICE_WRITE_PAUSE = 17,
    DICE_TRIM_PAUSE = 18,
    DICE_HANDLE = 21,
};

static inline uint32_t dice_roll(struct dice *dice)
{
    dice->a = (dice->a & ~1U) << 12 ^ (dice->a << 13 ^ dice->a) >> 19;
    dice->b = (dice->b & ~7U) << 4 ^ (dice->b << 2 ^ dice->b) >> 25;
    dice->c = (dice->c & ~15U) << 17 ^ (dice->c << 3 ^ dice->c) >> 11;
    return dice->a ^ dice->b ^ dice->c;
}

static inline uint32_t dice_word(uint32_t previous, uint32_t seed, uint32_t least)
{
    uint32_t word = previous * 69069 ^ seed;
    return word < least ? word + least : word;
}

/* Threads count from 1. */
static inline struct dice dice_for(uint64_t randseed, uint64_t thread, unsigned purpose)
{
    uint32_t seed = (uint32_t)randseed;
    for (unsigned i = 0; i < 4 + purpose; i++)
        seed *= 0x9e370001;
    seed = seed * (uint32_t)thread + purpose;
    struct dice dice = {dice_word(53, seed, 1)};
    dice.b = dice_word(dice.a, seed, 7);
    dice.c = dice_word(dice.b, seed, 15);
    for (int i = 0; i < 6; i++)
        dice_roll(&dice);
    return dice;
}

static inline uint64_t dice_below(struct dice *dice, uint64_t bound)
{
    uint64_t fraction = (uint64_t)dice_roll(dice) << 32;
    if (bound > UINT32_MAX)
        fraction |= dice_roll(dice);
    return (uint64_t)((__uint128_t)fraction * bound >> 64);
}

/* In (0, 1]. */
static inline double dice_fraction(struct dice *dice)
{
    return (dice_roll(dice) + 1.0) * 0x1p-32;
}
