/* A study as text for a terminal, and as CSV. The caller checks the stream for errors. */
#pragma once

#include "study/study.h"

void table_print(FILE *out, const struct study *study);
void table_print_csv(FILE *out, const struct study *study);

/* What follows a row's label: " *" if others are set against it, and whether it was overloaded. */
const char *baseline_mark(const struct study *study, const struct study_row *row);
