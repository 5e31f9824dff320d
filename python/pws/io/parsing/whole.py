"""Questions about a whole table, from code that may be reading only one bucket of it.

On one machine each function simply answers from what it is given. In a bucket it also records that
as the bucket's share, and answers as the shares of the last pass did or, in the first pass, by a
guess. `pws.buckets` repeats a pass until every answer was right. So a rule that looks across items
or rows must ask here, under a name that is the same in every bucket, and before any early return.
"""

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, TypeVar

from pws.model import InputError

Answers = Mapping[Hashable, Any]
_Share = TypeVar("_Share")
_Answer = TypeVar("_Answer")


@dataclass
class _Question:
    share: Any
    join: Callable[[Any, Any], Any]
    rule: Callable[[Any], Any]
    relied_on: list[Any] = field(default_factory=list)


@dataclass
class Asked:
    """The questions that one bucket asked, in order. It pickles."""

    questions: dict[Hashable, _Question] = field(default_factory=dict)

    def was_right(self, answers: Answers) -> bool:
        """Whether the bucket went by these answers."""
        return all(
            used == answers[name] for name, q in self.questions.items() for used in q.relied_on
        )


_bucket: ContextVar[tuple[Answers, Asked] | None] = ContextVar("bucket", default=None)


@contextmanager
def as_bucket(answers: Answers) -> Iterator[Asked]:
    """Makes this thread's questions those of one bucket."""
    asked = Asked()
    token = _bucket.set((answers, asked))
    try:
        yield asked
    finally:
        _bucket.reset(token)


def answered(buckets: Iterable[Asked]) -> dict[Hashable, Any]:
    """The answers that all the buckets' shares give."""
    found: dict[Hashable, list[_Question]] = {}
    for asked in buckets:
        for name, question in asked.questions.items():
            found.setdefault(name, []).append(question)
    return {
        name: asked[0].rule(reduce(asked[0].join, (question.share for question in asked)))
        for name, asked in found.items()
    }


def in_bucket() -> bool:
    """Whether other items are being read elsewhere."""
    return _bucket.get() is not None


def judged(
    name: Hashable,
    share: _Share,
    join: Callable[[_Share, _Share], _Share],
    rule: Callable[[_Share], _Answer],
    *,
    guess: _Answer | None = None,
    matters: bool = True,
) -> _Answer:
    """What `rule` makes of all the shares, joined. Both functions must pickle.

    Args:
        guess: For the first pass; by default what this share alone gives.
        matters: False if a wrong answer would change nothing here, and so needs no other pass.
    """
    if (bucket := _bucket.get()) is None:
        return rule(share)
    answers, asked = bucket
    if (question := asked.questions.get(name)) is None:
        question = asked.questions[name] = _Question(share, join, rule)
    else:
        question.share = join(question.share, share)
    answer: _Answer = answers[name] if name in answers else rule(share) if guess is None else guess
    if matters:
        question.relied_on.append(answer)
    return answer


def overall(
    name: Hashable, share: _Share, join: Callable[[Any, Any], Any], *, matters: bool = True
) -> _Share:
    """All the shares, joined."""
    return judged(name, share, join, _itself, matters=matters)


def anywhere(name: Hashable, found: Any) -> bool:
    """Whether any bucket has found it."""
    return overall(name, bool(found), operator.or_)


def lacking(name: Hashable, wanted: Sequence[str], present: Iterable[str]) -> list[str]:
    """Those of the `wanted` that no bucket has."""
    found = frozenset(wanted).intersection(present) if wanted else frozenset()
    return judged(name, found, operator.or_, partial(_without, wanted), guess=[])


def nowhere(name: Hashable, found: Any) -> bool:
    """Whether no bucket has found it, where that is a fault and so unlikely."""
    return judged(name, bool(found), operator.or_, operator.not_, guess=False)


def too_many(name: Hashable, rule: Callable[..., bool], count: int, *others: int) -> bool:
    """Whether `rule` holds for the sums of these counts, and some of the first are to show here."""
    return judged(name, (count, *others), added, partial(_holds, rule), guess=False) and count > 0


def added(first: Sequence[Any], second: Sequence[Any]) -> tuple[Any, ...]:
    """Joins two rows of sums."""
    return tuple(map(operator.add, first, second))


def refuse_in_buckets(place: str, problem: str) -> None:
    """For a row that only its neighbours in the file explain, which a bucket does not have."""
    if in_bucket():
        raise InputError(f"{place}: {problem}")


def _itself(share: _Share) -> _Share:
    return share


def _without(wanted: Sequence[str], found: frozenset[str]) -> list[str]:
    return [name for name in wanted if name not in found]


def _holds(rule: Callable[..., bool], counts: Sequence[int]) -> bool:
    return bool(rule(*counts))
