#include "tests/schedule/rules.h"

#include <stdarg.h>

bool demand(struct verdict *verdict, enum rule rule, bool holds, const char *format, ...)
{
    if (holds || *verdict->breaches[rule])
        return holds;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(verdict->breaches[rule], sizeof verdict->breaches[rule], format, arguments);
    va_end(arguments);
    return false;
}

bool verdict_is_clean(const struct verdict *verdict)
{
    bool clean = true;
    for (enum rule rule = 0; rule < RULES; rule++) {
        if (*verdict->breaches[rule])
            fprintf(stderr, "breach: %s\n", verdict->breaches[rule]);
        clean &= !*verdict->breaches[rule];
    }
    return clean;
}

uint64_t cell_time(const struct drive_facts *drive, const struct work *work)
{
    if (work->operation == ERASE)
        return drive->erase_time;
    if (work->operation == PROGRAM)
        return work->slc ? drive->slc_program_time : drive->program_time;
    return work->slc ? drive->slc_read_time : drive->read_times[work->page % drive->cell_bits];
}

uint64_t pulse_time(const struct drive_facts *drive, const struct work *work)
{
    uint64_t pulses = work->operation == ERASE ? drive->erase_pulses : drive->program_pulses;
    return later((cell_time(drive, work) + pulses - 1) / pulses, 1);
}

uint64_t pulses_begin(const struct evidence *evidence, const struct row *row)
{
    uint64_t begin = row->start;
    for (size_t i = 0; i < row->parts; i++)
        begin = later(begin, evidence->parts[row->first_part + i].transfer_end);
    return begin;
}
