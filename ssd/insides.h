/*
 * A look at the drive's blocks and at where a page lives. It changes nothing and takes no modelled
 * time. Questions and answers travel as they are, over the socket and in a vendor command.
 */
#pragma once

#include "ssd/ssd.h"

enum insides_subject {
    ABOUT_BLOCKS = 1, /* From block `first` on. */
    ABOUT_UNITS,      /* From physical unit `first` to the end of its block. */
    ABOUT_PAGE,       /* Logical page `first`. */
};

struct insides_question {
    uint32_t subject, first;
};

enum block_phase { PHASE_FREE, PHASE_OPEN, PHASE_FULL, PHASE_RETIRED, BLOCK_PHASES };

/* The counts are of mapping units. */
struct block_view {
    uint32_t capacity, written, valid;
    uint32_t metadata; /* Those of the valid ones that are the FTL's own records. */
    uint32_t erases;
    uint8_t phase, slc, stream, reserved;
};

enum unit_state { UNIT_ERASED, UNIT_VALID, UNIT_STALE, UNIT_PADDING, UNIT_STATES };

struct unit_view {
    uint32_t page; /* The logical one, if the unit is valid or stale. */
    uint32_t state;
};

enum home { HOME_NONE, HOME_DRAM, HOME_NVRAM, HOME_NAND, HOMES };

struct page_view {
    uint32_t home; /* Where a read would find it. */
    uint32_t frame, dirty;
    uint32_t unit;      /* Its valid copy in flash, which a dirty frame outdates; or NO_INDEX. */
    uint32_t gathering; /* That copy waits in the controller for the rest of its program. */
    uint32_t reserved;
    uint64_t image_offset; /* Of the newest contents that the image holds; 0 if it has none. */
};

/* The least that host.max_transfer can be. */
enum { INSIDES_BYTES = 8192, INSIDES_ROOM = INSIDES_BYTES - 16 };

enum insides_status { INSIDES_OK, INSIDES_NO_SUCH_THING, INSIDES_HALTED };

struct insides_answer {
    uint32_t status, count;
    uint64_t moment; /* It differs between two answers if flash was programmed or erased between. */
    union {
        struct block_view blocks[INSIDES_ROOM / sizeof(struct block_view)];
        struct unit_view units[INSIDES_ROOM / sizeof(struct unit_view)];
        struct page_view page;
    };
};

_Static_assert(sizeof(struct insides_answer) == INSIDES_BYTES, "fixed layout");

void ssd_look(const struct ssd *ssd, struct insides_question question,
              struct insides_answer *answer);

struct firmware;
/* The same for firmware that has only surveyed an image, and whose buffer is still in NVRAM. */
void surveyed_look(const struct firmware *firmware, struct insides_question question,
                   struct insides_answer *answer);
