"""What each lesson's checks accept, and their hints. No hint gives the answer."""

from mesa_viralsir.lessons.exercises import (
    chance,
    first_outbreak,
    learning,
    own_behaviour,
    screening,
    spreaders,
    testing,
    twin_worlds,
    vaccination,
)

_LESSONS = [first_outbreak, chance, testing, screening, spreaders, own_behaviour, twin_worlds]
_LESSONS += [vaccination, learning]
EXERCISES = {name: one for lesson in _LESSONS for name, one in lesson.EXERCISES.items()}
