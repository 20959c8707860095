/* What any schedule must obey. */
#pragma once

#include "tests/schedule/evidence.h"

enum rule {
    ONE_THING_A_DIE,
    ONE_THING_A_CHANNEL,
    WHOLE_TIME,
    PROGRAM_ORDER,
    READ_AFTER_PROGRAM,
    COPY_AFTER_READ,
    ERASE_AFTER_USE,
    DONE_AFTER_WORK,
    DURABLE_WHEN_DONE,
    CAUSES_ARE_TRUE,
    NOTHING_STARVES,
    RULES,
};

/* The first breach of each rule, or an empty text. */
struct verdict {
    char breaches[RULES][200];
};

/* Returns `holds`. */
__attribute__((format(printf, 4, 5))) bool demand(struct verdict *verdict, enum rule rule,
                                                  bool holds, const char *format, ...);
/* Prints the breaches, and says whether there was none. */
bool verdict_is_clean(const struct verdict *verdict);

void check_dies(const struct evidence *evidence, struct verdict *verdict);
void check_blocks(const struct evidence *evidence, struct verdict *verdict);
void check_requests(const struct evidence *evidence, struct verdict *verdict);
void check_waits(const struct evidence *evidence, struct verdict *verdict);

static inline struct verdict judge(const struct evidence *evidence)
{
    struct verdict verdict = {0};
    check_dies(evidence, &verdict);
    check_blocks(evidence, &verdict);
    check_requests(evidence, &verdict);
    check_waits(evidence, &verdict);
    return verdict;
}

/* The time in the cells, and that of one of the pulses that it is made of. */
uint64_t cell_time(const struct drive_facts *drive, const struct work *work);
uint64_t pulse_time(const struct drive_facts *drive, const struct work *work);
/* A program's pulses begin when all of the stretch's data is in the die. */
uint64_t pulses_begin(const struct evidence *evidence, const struct row *row);
