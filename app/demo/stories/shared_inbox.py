"""An inbox that two people share."""

from datetime import timedelta

from sqlmodel import col

from app.access.staff import staff_by_email
from app.demo.stage import ADMIN, CLERK, Scene, Story
from app.platform.context import Context
from app.platform.models import Task
from app.platform.tasks import open_tasks
from app.service import task_care


def shared_inbox() -> Story:
    def share(ctx: Context) -> None:
        later = ctx.db.exec(open_tasks().where(col(Task.due_date) > ctx.today)).all()
        for task, actor in zip(later, (CLERK, ADMIN), strict=False):
            task_care.hand_over(ctx, task, staff_by_email(ctx, actor.name), seen="")
        for task in later[2:][-1:]:
            task_care.put_off(ctx, task, ctx.today + timedelta(days=1), knowingly_late=False)

    return Story([], [Scene(0, CLERK, share)])
