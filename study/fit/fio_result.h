/* Reads the JSON of fio, and that of `nandu sim` on a job file. */
#pragma once

#include "study/fit/evidence.h"

/* The first line that starts a JSON object, or NULL. */
const char *fio_result_start(const char *text);

/* Takes each object in the text, and passes over what is around them. */
bool fio_result_read(struct evidence *evidence, const char *text, const char *name,
                     struct error *error);
