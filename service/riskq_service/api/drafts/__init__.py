"""Routes for a model that is still being edited. They store nothing that lasts."""

from riskq_service.api.drafts.routes import routes

__all__ = ["routes"]
