#include "cli/study/grid.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "cli/common/json.h"

/* Beside config keys, these options can be varied. */
static const char *const variable_options[] = {"config", "qd", "prefill", "warmup"};

static const struct command_option *find_option(const struct call *call, const char *name)
{
    const struct command_option *option;
    for (size_t i = 0; (option = command_option(call->command, i)); i++) {
        if (!strcmp(option->name, name))
            break;
    }
    return option;
}

static const char *option_for(const char *key)
{
    for (size_t i = 0; i < COUNT_OF(variable_options); i++) {
        if (!strcmp(key, variable_options[i]))
            return key;
    }
    return "set";
}

static char *trim(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return text + strspn(text, " ");
}

static bool add_value(struct grid *grid, struct axis *axis, const char *value, struct error *error)
{
    if (!*value)
        return refuse(error, "--vary %.100s: a value is empty", axis->key);
    for (size_t i = 0; i < axis->count; i++) {
        if (!strcmp(axis->values[i], value))
            return refuse(error, "--vary %.100s: '%.100s' is there twice", axis->key, value);
    }
    char *assignment = arena_array(&grid->arena, strlen(axis->key) + strlen(value) + 2, 1);
    if (!assignment)
        return failure(error, "out of memory");
    stpcpy(stpcpy(stpcpy(assignment, axis->key), "="), value);
    axis->values[axis->count] = value;
    axis->arguments[axis->count++] = strcmp(axis->option->name, "set") ? value : assignment;
    return true;
}

static bool add_axis(struct grid *grid, const char *given, struct error *error)
{
    size_t size = strlen(given) + 1;
    struct axis *axis = &grid->axes[grid->axis_count++];
    char *rest = arena_array(&grid->arena, size, 1);
    axis->values = ARENA_NEW(&grid->arena, const char *, size);
    axis->arguments = ARENA_NEW(&grid->arena, const char *, size);
    if (!arena_ok(&grid->arena, error))
        return false;
    memcpy(rest, given, size);
    char *key = trim(strsep(&rest, "="));
    if (!rest)
        return refuse(error, "--vary: '%.100s' has no values; write KEY=A,B", given);
    for (char *letter = key; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    if (find_option(grid->call, key) && !strcmp(option_for(key), "set"))
        return refuse(
            error,
            "--vary takes config keys, and of the options only config, qd, prefill and warmup");
    axis->key = key;
    axis->option = find_option(grid->call, option_for(key));
    for (const struct axis *other = grid->axes; other < axis; other++) {
        if (!strcmp(other->key, key))
            return refuse(error, "--vary: %.100s is varied twice; list its values once", key);
    }
    while (rest) {
        if (!add_value(grid, axis, trim(strsep(&rest, ",")), error))
            return false;
    }
    grid->combinations *= axis->count;
    grid->count *= axis->count;
    return grid->count <= MOST_RUNS ||
           refuse(error, "that is more than %d runs; vary less at a time", MOST_RUNS);
}

static size_t value_index(const struct grid *grid, size_t run, size_t axis)
{
    for (size_t later = axis + 1; later < grid->axis_count; later++)
        run /= grid->axes[later].count;
    return run % grid->axes[axis].count;
}

/* A run is the call with its values added as options, so it is just what `sim` would run. */
static bool make_plans(struct grid *grid, struct error *error)
{
    struct call call = *grid->call;
    call.option_count += grid->axis_count;
    call.options = ARENA_NEW(&grid->arena, struct given_option, call.option_count + 1);
    grid->plans = ARENA_NEW(&grid->arena, struct run_plan, grid->combinations);
    if (!arena_ok(&grid->arena, error))
        return false;
    memcpy(call.options, grid->call->options, grid->call->option_count * sizeof *call.options);
    for (size_t run = 0; run < grid->combinations; run++) {
        for (size_t a = 0; a < grid->axis_count; a++) {
            call.options[grid->call->option_count + a] = (struct given_option){
                grid->axes[a].option, grid->axes[a].arguments[value_index(grid, run, a)]};
        }
        if (!run_plan_from_call(&grid->plans[run], &call, error))
            return false;
    }
    return true;
}

static bool check_traces(const struct grid *grid, struct error *error)
{
    char **traces = grid->call->operands;
    for (char **trace = traces; *trace; trace++) {
        struct stat status;
        bool is_pipe =
            !strcmp(*trace, "-") || (stat(*trace, &status) == 0 && S_ISFIFO(status.st_mode));
        if (is_pipe && grid->combinations > 1)
            return refuse(error,
                          "%.200s can be read only once, but each run reads the trace; save "
                          "it to a file",
                          *trace);
        for (char **earlier = traces; earlier < trace; earlier++) {
            if (!strcmp(*earlier, *trace))
                return refuse(error, "the trace %.200s is named twice", *trace);
        }
    }
    return true;
}

bool grid_from_call(struct grid *grid, const struct call *call, struct error *error)
{
    *grid = (struct grid){.call = call, .count = call->operand_count, .combinations = 1};
    grid->axes = ARENA_NEW(&grid->arena, struct axis, call->option_count + 1);
    if (!arena_ok(&grid->arena, error))
        return false;
    size_t cursor = 0;
    for (const char *given; (given = option_next(call, "vary", &cursor));) {
        if (!add_axis(grid, given, error))
            return false;
    }
    return make_plans(grid, error) && check_traces(grid, error);
}

void grid_free(struct grid *grid)
{
    arena_free(&grid->arena);
}

const char *grid_trace(const struct grid *grid, size_t run)
{
    return grid->call->operands[run / grid->combinations];
}

const struct run_plan *grid_plan(const struct grid *grid, size_t run)
{
    return &grid->plans[run % grid->combinations];
}

struct json_object *grid_record(const struct grid *grid, size_t run)
{
    struct json_object *record = json_results(NULL, NULL);
    json_put_integer(record, "run", run + 1);
    json_put_integer(record, "of", grid->count);
    struct json_object *vary = json_child(record, "vary");
    for (size_t a = 0; a < grid->axis_count; a++)
        json_put_text(vary, grid->axes[a].key, grid->axes[a].values[value_index(grid, run, a)]);
    json_put_text(json_child(record, "trace"), "name", grid_trace(grid, run));
    return record;
}
