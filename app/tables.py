"""Every table, for migrations and whatever else must see the whole schema."""

from sqlmodel import SQLModel

import app.access.invitations
import app.access.models
import app.accounting.models
import app.billing.connection.models
import app.billing.insight.feeds
import app.billing.models
import app.billing.spot.days
import app.billing.spot.sources
import app.collection.models
import app.contracts.grid_models
import app.contracts.models
import app.customers.models
import app.exchange.models
import app.exchange.old_bills
import app.exchange.operator_values
import app.leaving.models
import app.metering.load_days
import app.metering.models
import app.ordering.models
import app.payments.arrangements
import app.payments.models
import app.platform.models
import app.platform.post.caught_mail
import app.platform.rehearsal
import app.service.models  # noqa: F401

metadata = SQLModel.metadata
