/* Works out the state that each trial of one run met, from what the trials before it did. */
#pragma once

#include "study/fit/evidence.h"

/*
 * The run is the trials from `first` on. Their state is known only after one that trims or fills
 * the whole drive. Such a run may also tell the drive's capacity and the size of its SLC cache.
 */
void history_follow(struct evidence *evidence, size_t first);
