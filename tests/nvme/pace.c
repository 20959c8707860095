/* When the event loop spins, gives way and sleeps. */
#include "host_if/vfio_user/pace.h"
#include "tests/nvme/checks.h"

static void it_spins_only_after_work_and_before_a_deadline(void **state)
{
    (void)state;
    struct pace pace = {0};
    assert_int_equal(pace_next(&pace, SECOND, NEVER), STEP_SLEEP);
    assert_int_equal(pace_next(&pace, SECOND, SECOND + SPIN_BEFORE_DEADLINE + 1), STEP_SLEEP);
    assert_int_equal(pace_next(&pace, SECOND, SECOND + SPIN_BEFORE_DEADLINE), STEP_SPIN);
    pace_note_work(&pace, SECOND, false);
    assert_int_equal(pace_next(&pace, SECOND + SPIN_AFTER_WORK - 1, NEVER), STEP_SPIN);
    assert_int_equal(pace_next(&pace, SECOND + SPIN_AFTER_WORK, NEVER), STEP_SLEEP);
}

static void it_gives_way_after_an_interrupt_unless_a_completion_is_near(void **state)
{
    (void)state;
    struct pace pace = {0};
    pace_note_work(&pace, SECOND, true);
    assert_int_equal(pace_next(&pace, SECOND, NEVER), STEP_GIVE_WAY);
    assert_int_equal(pace_next(&pace, SECOND, SECOND + 40 * MICROSECOND), STEP_SPIN);
}

/* Loses the core for `absence`, and returns for how long commands then start no spinning. */
static uint64_t retreat_after(struct pace *pace, uint64_t *now, uint64_t absence)
{
    pace_note_return(pace, *now, *now + absence);
    *now += absence;
    for (uint64_t start = *now;; *now += MILLISECOND) {
        pace_note_work(pace, *now, true);
        assert_int_equal(pace_next(pace, *now, *now + 1), STEP_SPIN);
        if (pace_next(pace, *now, NEVER) != STEP_SLEEP)
            return *now - start;
    }
}

static void it_retreats_from_a_crowded_core_for_ever_longer(void **state)
{
    (void)state;
    struct pace pace = {0};
    uint64_t now = SECOND;
    assert_int_equal(retreat_after(&pace, &now, LONG_ABSENCE - 1), 0);
    for (uint64_t expected = SHORTEST_RETREAT; expected <= LONGEST_RETREAT; expected *= 2)
        assert_int_equal(retreat_after(&pace, &now, 3 * MILLISECOND), expected);
    assert_int_equal(retreat_after(&pace, &now, 3 * MILLISECOND), LONGEST_RETREAT);
    now += SECOND;
    assert_int_equal(retreat_after(&pace, &now, 3 * MILLISECOND), SHORTEST_RETREAT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_spins_only_after_work_and_before_a_deadline),
        cmocka_unit_test(it_gives_way_after_an_interrupt_unless_a_completion_is_near),
        cmocka_unit_test(it_retreats_from_a_crowded_core_for_ever_longer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
