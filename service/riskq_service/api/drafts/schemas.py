"""What the routes for drafts take and give."""

from marshmallow import Schema, fields, validate

from riskq.schema import Choice
from riskq.schema.results import about
from riskq_service.api.schemas import Reply

_TABLES = (
    *("probabilities", "parameters", "common_causes", "costs", "settings"),
    *("elicitation.experts", "elicitation.opinions"),
)


def _texts(description: str) -> fields.List[str]:
    return fields.List(fields.String(), load_default=list, metadata={"description": description})


class FiguresQuery(Schema):
    draft = fields.String(
        validate=validate.Regexp(r"[\w-]{1,64}\Z", error="Use up to 64 letters, digits or dashes."),
        **about("Your own name for the draft. Its earlier job is dropped."),
    )
    top = fields.String(load_default=None, metadata={"description": "The gate to take as the top."})


class Figures(Reply):
    analysis = fields.String(**about("The analysis that fits the model.", allow_none=True))
    job = fields.String(**about("The id of its job, unless it has errors.", allow_none=True))
    errors = fields.List(fields.Dict(), **about("Each has a `path` and a `message`."))
    warnings = fields.List(fields.String(), required=True)


class Pasted(Schema):
    text = fields.String(**about("The cells, as a spreadsheet copies them."))
    table = Choice(_TABLES, "The table's dotted path in a model.", required=True)
    ids = _texts("The rows' names that the model has.")
    experts = _texts("For opinions: the experts' names.")
    weighting = fields.Raw(load_default=None, metadata={"description": "For experts."})
    dynamic = fields.Boolean(load_default=False, metadata={"description": "Read `dormancy` too."})
    words = fields.List(
        fields.Integer(),
        load_default=list,
        metadata={"description": "With no header: the columns that stay text, from 1."},
    )
    header = fields.Boolean(load_default=None, metadata={"description": "Whether there is one."})
    decimal = Choice((".", ","), "The decimal mark.")


class PasteReading(Reply):
    has_header = fields.Boolean(required=True)
    cells = fields.List(
        fields.Dict(), **about("Each cell's `row`, `column`, `text`, `value`, `percent` and `id`.")
    )
    entries = fields.Raw(metadata={"description": "With a header: the table, as in a model."})
    beside = fields.Dict(metadata={"description": "The other sections that its columns fill."})
    labels = fields.Dict(values=fields.String())
    places = fields.List(fields.Dict(), metadata={"description": "The `cell` of each `path`."})
    errors = fields.List(fields.Dict(), **about("Each has a `message` and its `cells`."))
    warnings = fields.List(fields.Dict(), required=True)


class Vocabulary(Reply):
    gate_types = fields.List(fields.String(), required=True)
    failure_models = fields.Dict(**about("Each one's `arguments`, and those that it `needs`."))
    reciprocals = fields.Dict(**about("The mean times that may stand for rates."))
    times_and_rates = fields.List(fields.String(), **about("The arguments that take a unit."))
    common_cause_models = fields.List(fields.String(), required=True)
    time_units = fields.List(fields.String(), required=True)
    scales = fields.Dict(**about("The terms of each preset scale."))
