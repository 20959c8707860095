/* Prints rows of named fields as they come, since a drive may have millions of blocks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum row_form { AS_TEXT, AS_CSV, AS_JSON };

/* Names and words are our own, and need no quoting. */
struct field {
    const char *name;
    enum { FIELD_ABSENT, FIELD_NUMBER, FIELD_FLAG, FIELD_WORD } kind;
    uint64_t number;
    const char *word;
};

static inline struct field number_if(bool present, const char *name, uint64_t number)
{
    return (struct field){name, present ? FIELD_NUMBER : FIELD_ABSENT, number};
}

static inline struct field number_field(const char *name, uint64_t number)
{
    return number_if(true, name, number);
}

static inline struct field flag_field(const char *name, bool flag)
{
    return (struct field){name, FIELD_FLAG, flag};
}

/* A NULL word is absent. */
static inline struct field word_field(const char *name, const char *word)
{
    return (struct field){name, word ? FIELD_WORD : FIELD_ABSENT, .word = word};
}

struct rows {
    FILE *out;
    enum row_form form;
    uint64_t count;
};

/* The first row brings the heading. In JSON the rows are the items of a list that is open. */
void rows_add(struct rows *rows, const struct field *fields, size_t count);
/* As further members of a JSON object that is open. */
void fields_print_members(FILE *out, const struct field *fields, size_t count);
