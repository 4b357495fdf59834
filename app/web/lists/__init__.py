"""The back office's lists: declared as a `Table`, and drawn by the macro in components/table.html."""

from app.web.lists.columns import Column
from app.web.lists.filters import Choice, Days, Option, Text
from app.web.lists.pages import add_routes, view
from app.web.lists.table import Action, Table, Ticked

__all__ = ["Action", "Choice", "Column", "Days", "Option", "Table", "Text", "Ticked", "add_routes", "view"]
