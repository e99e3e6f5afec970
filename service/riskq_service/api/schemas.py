"""The API's own messages: what queries take, and what replies look like."""

from marshmallow import EXCLUDE, Schema, fields, validate

from riskq.files.exporting import MODEL_FORMATS
from riskq.jobs.saved import LAST_VERSION
from riskq.plugin.measures import measures_field
from riskq.schema import Choice, Integer, Text
from riskq.schema.results import about
from riskq_service.reports import MEDIA_TYPES
from riskq_workers.ledger import LANES, STATUSES


class DocumentQuery(Schema):
    format = Choice(("json", "yaml"), load_default="json")


class ReportQuery(Schema):
    format = Choice(MEDIA_TYPES, load_default="html")


class SaveQuery(Schema):
    note = Text("What changed in this version.", validate=validate.Length(max=500))


class ModelQuery(Schema):
    version = Integer("By default the latest.", minimum=1, maximum=LAST_VERSION)
    format = Choice(
        MODEL_FORMATS, "Any but json is the model alone, as a file.", load_default="json"
    )


class ConvertQuery(Schema):
    format = Choice(("json", "yaml"), "Make a job of the uploads, in this format. By default json.")
    to = Choice(MODEL_FORMATS, "Read the body as a model instead, and give it in this format.")


class CompareQuery(Schema):
    a = Text("A job's id, or a saved model as model:NAME or model:NAME@VERSION.", required=True)
    b = Text("What it is compared with, likewise.", required=True)
    format = Choice(("json", *MEDIA_TYPES), load_default="json")


class Reply(Schema):
    """Later versions may add fields to any reply."""

    class Meta:
        unknown = EXCLUDE


class Progress(Reply):
    fraction = fields.Float(**about("From 0 to 1, or null if unknown.", allow_none=True))
    message = fields.String(**about("What the job is doing, or what it waits for."))
    preview = fields.Dict(**about("The best answer so far; kept on a cancel.", allow_none=True))


class ModelUsed(Reply):
    saved = fields.String(**about("The saved model's name."))
    version = fields.Integer(required=True)


class Status(Reply):
    id = fields.String(required=True)
    analysis = fields.String(required=True)
    name = fields.String(required=True, allow_none=True)
    status = Choice(STATUSES, required=True)
    progress = fields.Nested(Progress, required=True)
    attempt = fields.Integer(**about("How many times the job has started."))
    created = fields.DateTime(required=True)
    started = fields.DateTime(**about("The first start.", allow_none=True))
    finished = fields.DateTime(required=True, allow_none=True)
    error = fields.String(**about("Why the job failed.", allow_none=True))
    measures = measures_field(allow_none=True)
    tags = fields.Dict(values=fields.String(), required=True)
    priority = fields.Integer(required=True)
    keep = fields.Boolean(**about("Whether the job never expires."))
    position = fields.Integer(
        **about("A queued job's place in its lane, or else null. 1 is next.", allow_none=True)
    )
    model = fields.Nested(ModelUsed, **about("Only if it named a saved model.", required=False))


class JobPage(Reply):
    jobs = fields.List(fields.Nested(Status), **about("Newest first."))
    next = fields.String(**about("The `cursor` of the next page, if any.", allow_none=True))
    warnings = fields.List(fields.String(), **about("Each parameter that was ignored, and why."))


class Provenance(Reply):
    analysis = fields.String(required=True)
    versions = fields.Dict(values=fields.String(), required=True)
    input_hash = fields.String(
        **about("SHA-256 of the merged input as compact JSON with sorted keys.")
    )
    seed = fields.Raw(required=True, allow_none=True)
    seconds = fields.Float(**about("The analysis's running time."))


class Result(Reply):
    """What every result has, beside its analysis's own fields. Infinity is null."""

    measures = fields.Raw(**about("The headline numbers, as in the job's status.", required=False))
    warnings = fields.List(fields.String(), required=True)
    provenance = fields.Nested(Provenance, required=True)


class Checked(Reply):
    analysis = fields.String(required=True)
    lane = Choice(LANES, required=True)
    model = fields.Nested(ModelUsed, **about("Only if it named a saved model.", required=False))
    warnings = fields.List(fields.String(), required=True)


class Converted(Reply):
    job = fields.Dict(**about("A self-contained job, ready to submit.", required=False))
    model = fields.Dict(**about("With `to`, the model's sections instead.", required=False))
    warnings = fields.List(fields.String(), **about("Each doubt about how a file was read."))
    version = fields.String(**about("The version of riskq that read the files."))


class ModelVersion(Reply):
    name = fields.String(required=True)
    version = fields.Integer(**about("Counted from 1. It is also the model's ETag."))
    created_at = fields.DateTime(**about("When this version was saved."))
    note = fields.String(required=True, allow_none=True)
    bytes = fields.Integer(**about("Its size as JSON."))


class ModelSaved(ModelVersion):
    warnings = fields.List(
        fields.String(), **about("Each doubt about how a file was read, and what is unfinished.")
    )


class SavedModel(ModelVersion):
    warnings = fields.List(fields.String(), **about("Each doubt about how its files were read."))
    model = fields.Dict(**about("Its sections."))


class ModelList(Reply):
    models = fields.List(fields.Nested(ModelVersion), required=True)


class VersionList(Reply):
    versions = fields.List(fields.Nested(ModelVersion), **about("Newest first."))


class ComparedSide(Reply):
    label = fields.String(required=True)
    analysis = fields.String(required=True, allow_none=True)
    job = fields.String(**about("The job whose input or result this is.", required=False))
    model = fields.Nested(ModelUsed)
    has_input = fields.Boolean(required=True)
    has_result = fields.Boolean(required=True)


class InputChange(Reply):
    field = fields.String(**about("The path with dots, as --set takes it."))
    path = fields.List(fields.Raw(), required=True)
    kind = Choice(("added", "removed", "changed", "reworded"), required=True)
    before = fields.Raw(required=True, allow_none=True)
    after = fields.Raw(required=True, allow_none=True)
    note = fields.String(required=True)


class MeasurePair(Reply):
    name = fields.String(required=True)
    a = fields.Dict(**about("The measure, or null if this side lacks it.", allow_none=True))
    b = fields.Dict(**about("Likewise, and converted to the unit of `a`.", allow_none=True))
    ratio = fields.Float(**about("b over a, where that has a meaning.", allow_none=True))
    note = fields.String(required=True)


class ImportancePair(Reply):
    id = fields.String(required=True)
    label = fields.Raw(required=True, allow_none=True)
    a = fields.Float(required=True, allow_none=True)
    b = fields.Float(required=True, allow_none=True)
    rank_a = fields.Integer(**about("1 is the most important.", allow_none=True))
    rank_b = fields.Integer(required=True, allow_none=True)
    only_in = fields.String(**about("a or b, if the other side lacks it.", allow_none=True))


class ImportanceTable(Reply):
    table = fields.String(**about("Where the results have it, as a path with dots."))
    name = fields.String(**about("The importance, such as birnbaum."))
    rows = fields.List(fields.Nested(ImportancePair), **about("The most important first."))


class Comparison(Reply):
    a = fields.Nested(ComparedSide, required=True)
    b = fields.Nested(ComparedSide, required=True)
    changes = fields.List(fields.Nested(InputChange), required=True)
    reworded = fields.List(fields.Nested(InputChange), **about("Differences that change nothing."))
    measures = fields.List(fields.Nested(MeasurePair), required=True)
    importances = fields.List(fields.Nested(ImportanceTable), required=True)
    warnings = fields.List(fields.String(), required=True)


class PreviewChart(Reply):
    points = fields.String(**about("The key of the preview's list of points."))
    x = fields.String(**about("A point's key for the horizontal axis."))
    y = fields.String(**about("Its key for the vertical axis."))
    noun = fields.String(**about("What a point stands for."))
    is_front = fields.Boolean(**about("False where the points only accumulate, and none is best."))


class AnalysisSummary(Reply):
    name = fields.String(required=True)
    description = fields.String(required=True)
    broken = fields.String(**about("Why the plugin does not load, or null.", allow_none=True))
    preview_chart = fields.Nested(
        PreviewChart, **about("How to plot a running job's preview.", allow_none=True)
    )


class AnalysisList(Reply):
    analyses = fields.List(fields.Nested(AnalysisSummary), required=True)


class AnalysisDetail(AnalysisSummary):
    input_schema = fields.Dict(**about("The JSON Schema of `input`.", allow_none=True))
    result_schema = fields.Dict(**about("The JSON Schema of the result.", allow_none=True))
    example = fields.Dict(**about("A job, ready to submit.", allow_none=True))


class Readiness(Reply):
    workers = fields.Dict(values=fields.Integer(), **about("Live workers in each lane."))


class Fault(Reply):
    field = fields.String(**about("The path with dots, such as input.tree.top."))
    path = fields.List(fields.Raw(), **about("The path as a list of keys and indexes."))
    pointer = fields.String(**about("The path as a JSON pointer."))
    message = fields.String(required=True)


class Problem(Reply):
    """An RFC 9457 problem document."""

    type = fields.String(required=True)
    title = fields.String(required=True)
    status = fields.Integer(required=True)
    detail = fields.String(required=True)
    errors = fields.List(fields.Nested(Fault), **about("Each bad field, up to 1,000."))
    warnings = fields.List(
        fields.String(),
        **about("Each doubt about how the job's files were read, if any.", required=False),
    )
    missing = fields.String(**about("`model`, in a 404 for a saved model.", required=False))
    version = fields.Integer(
        **about("In a 412, the model's latest version, if any.", required=False, allow_none=True)
    )
