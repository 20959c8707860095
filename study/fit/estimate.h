/* First values for the keys, worked out from the figures with no run of the model. */
#pragma once

#include "study/fit/keys.h"

/* Sets the times, rates and spare that suit the point's channels, dies, planes and pages. */
void estimate_point(const struct key_space *space, const struct evidence *evidence,
                    struct point *point);
