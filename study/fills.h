/* Which runs of a comparison can start from one and the same filled drive. */
#pragma once

#include "study/grid.h"

#define NO_FILL SIZE_MAX

/*
 * For each of `count` runs, gives the place in `runs` of the first that fills its drive alike, or
 * NO_FILL if no other does.
 */
bool fills_group(const struct grid *grid, const size_t *runs, size_t count, size_t *fills,
                 struct error *error);
