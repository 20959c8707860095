/* Reads a table that someone typed, as from a data sheet: a row for each job, with its figures. */
#pragma once

#include "study/fit/evidence.h"

/* The text is cut up. */
bool sheet_read(struct evidence *evidence, char *text, const char *name, struct error *error);
