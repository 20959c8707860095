/* Which stream a copy goes to, and what the placement policy hears of GC. */
#pragma once

#include "ftl/space/area.h"

/* What the policy wants for the valid page at `physical`. */
uint32_t sort_wish(const struct space *space, uint32_t physical);

/* The same, unless the plane is down to its last block. */
static inline uint32_t sort_copy(const struct space *space, uint32_t plane, uint32_t physical)
{
    if (!space->placement)
        return STREAM_OF_COPIES;
    return area_reserve(space, plane, 0) < 1 ? space->areas[plane].last_resort
                                             : sort_wish(space, physical);
}

/* These two are for a space with a placement policy. */
void sort_note_copy(struct space *space, uint32_t from, uint32_t stream);
void sort_note_victim(struct space *space, uint32_t block, enum nand_cause cause);

/* Whether the valid pages of the block may be put in the stream, if need be. */
bool sort_allows(const struct space *space, uint32_t block, uint32_t stream);
