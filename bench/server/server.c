/*
 * Measures `nandu serve` from a vfio-user client on the host, where no guest adds its own time:
 * speed against pread(), punctuality, and what an idle drive costs. It needs two free cores.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/nvme/host/process.h"
#include "util/random.h"
#include "util/wall_clock.h"

enum { PAGE = 4096, PAGE_BLOCKS = PAGE / 512, DEPTH = 32, ROUNDS = 15 };

/* Well beyond the processor's caches. */
#define SPEED_PAGES (GIB / PAGE)
#define PUNCTUALITY_PAGES (16 * MIB / PAGE)
#define ROUND_TIME (200 * MILLISECOND)
#define FEMU_READ_TIME (40 * MICROSECOND)

struct bench {
    struct process server;
    struct driver driver;
    struct queue polled;
    struct random random;
};

static struct submission page_command(struct bench *bench, uint8_t opcode, uint64_t page,
                                      size_t slot)
{
    struct submission command = block_command(opcode, page * PAGE_BLOCKS, PAGE_BLOCKS, 0);
    return with_data(&bench->driver, command, bench->driver.data + slot * PAGE, PAGE);
}

/* Starts a server, and writes its first pages. */
static void start(struct bench *bench, const char *preset, uint64_t pages)
{
    enum { PAGES_AT_ONCE = 128 };
    struct driver *driver = &bench->driver;
    process_start(&bench->server, (const char *const[]){"-c", preset, "--set", "host.lba_size=512",
                                                        "--set", "host.max_transfer=512KiB",
                                                        "--image", bench->server.image, NULL});
    process_connect(&bench->server, &driver->client);
    driver_start(driver);
    driver_use_shadows(driver);
    queue_create(driver, &bench->polled, 2, 1024, 1024, NO_VECTOR);
    memset(driver->data, 0xa5, PAGES_AT_ONCE * PAGE);
    for (uint64_t page = 0; page < pages; page += PAGES_AT_ONCE) {
        struct submission command =
            block_command(nvme_cmd_write, page * PAGE_BLOCKS, PAGES_AT_ONCE * PAGE_BLOCKS, 0);
        require(run_io(driver, command, PAGES_AT_ONCE * PAGE) == NVME_SC_SUCCESS);
    }
    /* So that writing the image back to disk does not fall into a measurement. */
    int image = open(bench->server.image, O_RDONLY | O_CLOEXEC);
    require(image >= 0 && fdatasync(image) == 0 && close(image) == 0);
}

static void stop(struct bench *bench)
{
    client_close(&bench->driver.client);
    require(process_stop(&bench->server, SIGTERM) == 0);
    require(unlink(bench->server.image) == 0);
}

static void spin_for_completion(struct driver *driver, struct queue *queue)
{
    for (uint32_t spins = 1; !queue_take(driver, queue); spins++) {
        if (spins % (1 << 20) == 0)
            driver->client.turn(driver->client.server, true);
    }
    driver->client.turn(driver->client.server, false);
    require(status_of(&driver->last) == NVME_SC_SUCCESS);
}

/* It seldom reads the clock, which would slow what is being measured. */
static bool round_is_over(uint64_t started_at, size_t done)
{
    return done % 256 == 0 && clock_now() - started_at >= ROUND_TIME;
}

/* Both rates are of random pages a second. */
static double server_rate(struct bench *bench, struct queue *queue)
{
    struct driver *driver = &bench->driver;
    uint64_t started_at = clock_now();
    size_t sent = 0;
    bool over = false;
    for (size_t done = 0; !over || done < sent; done++) {
        for (; !over && sent - done < DEPTH; sent++) {
            uint64_t page = random_below(&bench->random, SPEED_PAGES);
            queue_send(driver, queue, page_command(bench, nvme_cmd_read, page, sent % DEPTH));
        }
        spin_for_completion(driver, queue);
        queue_release(driver, queue);
        over = over || round_is_over(started_at, done);
    }
    return (double)sent * SECOND / (double)(clock_now() - started_at);
}

static double pread_rate(struct bench *bench, int image, const off_t *offsets, size_t count)
{
    uint64_t started_at = clock_now();
    size_t done = 0;
    do {
        off_t offset = offsets[random_below(&bench->random, count)];
        require(pread(image, bench->driver.data + done % DEPTH * PAGE, PAGE, offset) == PAGE);
    } while (!round_is_over(started_at, ++done));
    return (double)done * SECOND / (double)(clock_now() - started_at);
}

/* Holes read faster than data, so the baseline must keep out of them. */
static size_t find_data(int image, off_t *offsets, size_t room)
{
    size_t count = 0;
    for (off_t at = 0, end = 0; (at = lseek(image, end, SEEK_DATA)) >= 0;) {
        end = lseek(image, at, SEEK_HOLE);
        require(end > at);
        for (; at + PAGE <= end && count < room; at += PAGE)
            offsets[count++] = at;
    }
    return count;
}

static int by_value(const void *left, const void *right)
{
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

static double median(double *values)
{
    qsort(values, ROUNDS, sizeof *values, by_value);
    return values[ROUNDS / 2];
}

/* Each round gives a ratio, since the host's pace drifts more between rounds than within one. */
static void print_rate(const char *label, const double *rates, const double *baselines)
{
    double sorted[ROUNDS];
    double ratios[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        sorted[round] = rates[round];
        ratios[round] = rates[round] / baselines[round];
    }
    printf("  %-34s %11s /s  %.2fx\n", label, format_count((uint64_t)median(sorted)).text,
           median(ratios));
}

static void measure_speed(struct bench *bench)
{
    static off_t offsets[SPEED_PAGES];
    double baseline[ROUNDS];
    double polled[ROUNDS];
    double interrupting[ROUNDS];
    start(bench, "instant", SPEED_PAGES);
    int image = open(bench->server.image, O_RDONLY | O_CLOEXEC);
    require(image >= 0);
    size_t count = find_data(image, offsets, SPEED_PAGES);
    require(count == SPEED_PAGES);
    for (size_t round = 0; round < ROUNDS; round++) {
        baseline[round] = pread_rate(bench, image, offsets, count);
        polled[round] = server_rate(bench, &bench->polled);
        interrupting[round] = server_rate(bench, &bench->driver.io);
    }
    close(image);
    stop(bench);
    printf("4 KiB random reads over 1 GiB on `instant`, median of %d rounds\n", ROUNDS);
    print_rate("pread of the cached image", baseline, baseline);
    print_rate("depth 32, polled queue", polled, baseline);
    print_rate("depth 32, queue with interrupts", interrupting, baseline);
}

static void print_lateness(const char *label, uint64_t lateness)
{
    printf("  %-34s %11s     %.1f%%\n", label, format_time(lateness).text,
           100.0 * (double)lateness / FEMU_READ_TIME);
}

/* False if any read was early. */
static bool measure_punctuality(struct bench *bench)
{
    static struct histogram lateness;
    struct driver *driver = &bench->driver;
    require(run_admin(driver, COMMAND(VENDOR_ADMIN_ACTION, .cdw10 = ACTION_RESET_COUNTERS), 0) ==
            NVME_SC_SUCCESS);
    size_t reads = 0;
    for (uint64_t end = clock_now() + ROUNDS * ROUND_TIME; clock_now() < end; reads++) {
        uint64_t page = random_below(&bench->random, PUNCTUALITY_PAGES);
        queue_push(driver, &bench->polled, page_command(bench, nvme_cmd_read, page, 0));
        uint64_t due_at = clock_now() + FEMU_READ_TIME;
        queue_ring(driver, &bench->polled);
        spin_for_completion(driver, &bench->polled);
        uint64_t now = clock_now();
        if (now >= due_at)
            histogram_add(&lateness, now - due_at);
        queue_release(driver, &bench->polled);
    }
    require(driver_counter(driver, "read_latency.p50_ns") == FEMU_READ_TIME);
    printf("Lateness of %s back-to-back reads of 40 us on `femu`\n", format_count(reads).text);
    printf("  %-34s %11s\n", "early", format_count(reads - lateness.count).text);
    print_lateness("median", histogram_percentile(&lateness, 500));
    print_lateness("p99", histogram_percentile(&lateness, 990));
    print_lateness("median by the drive's own counter", driver_counter(driver, "lateness.p50_ns"));
    return lateness.count == reads;
}

static void measure_idling(struct bench *bench)
{
    enum { SECONDS = 3 };
    uint64_t before = process_cpu_time(&bench->server);
    sleep(SECONDS);
    uint64_t used = process_cpu_time(&bench->server) - before;
    printf("The %d s after the last command, with the controller enabled\n", SECONDS);
    printf("  %-34s %11s     %.3f%%\n", "the server's CPU time", format_time(used).text,
           100.0 * (double)used / (SECONDS * SECOND));
}

int main(int argc, char **argv)
{
    static struct bench bench;
    if (argc != 2) {
        fprintf(stderr, "Usage: %s PATH_OF_NANDU\n", argv[0]);
        return 2;
    }
    process_prepare(&bench.server, argv[1]);
    measure_speed(&bench);
    start(&bench, "femu", PUNCTUALITY_PAGES);
    bool never_early = measure_punctuality(&bench);
    measure_idling(&bench);
    stop(&bench);
    process_clean_up(&bench.server);
    return !never_early;
}
