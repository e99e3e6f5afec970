"""The one table of the words that people write in tables, and what riskq takes each to mean."""

import re
import unicodedata
from functools import lru_cache

#: For each place where a word can stand: a meaning, and its other spellings. Letter case, accents,
#: spaces and punctuation do not count.
SYNONYMS = {
    "sheet": {
        "tree": "gates gate fault_tree fault_trees ft logic gate_logic tree_logic gate_list "
        "gate_table structure tree_structure",
        "probabilities": "events event basic_events basic_event primary_events be event_data "
        "basic_event_data event_list event_table failure_data reliability_data component_data "
        "failure_rates failure_models probability data",
        "common_causes": "common_cause ccf ccfs ccf_groups common_cause_groups "
        "common_cause_failures",
        "event_trees": "event_tree bow_tie bow_ties",
        "outcomes": "consequences end_states",
        "experts": "panel expert_panel",
        "opinions": "judgements judgments expert_opinions",
        "costs": "actions",
        "inspections": "inspection inspection_rounds",
        "repairs": "repair repair_data",
        "dormancy": "dormancy_factors",
        "settings": "job setting options setup project_options",
        "notes": "read_me about help instructions",
    },
    # Columns of any table. Of several columns of ids, the first here wins and the rest are labels.
    "role": {
        "id": "event_id gate_id node_id basic_event_id code tag gate event events basic_event "
        "basic_events node component group parameter expert term setting key mode attribute "
        "identifier event_code be_id tag_no tag_number ccf_group name gate_name",
        "label": "labels description event_name event_description event_label desc "
        "gate_description",
        "note": "notes comment comments remark remarks source reference data_source "
        "# no nr row index item item_no",
        "unit": "units time_unit uom unit_of_measure",
    },
    "tree": {
        "type": "gate_type logic operator node_type gate_logic logic_type kind",
        "input": "inputs child children gate_inputs input_events",
        "parent": "parents parent_id parent_gate feeds output_to",
        "k": "vote votes voting vote_number vote_count m k_of_n koon moon",
        "trigger": "trigger_event",
        "min": "",
        "max": "",
    },
    "event_tree": {
        "initiator": "initiating_event event_tree ie",
        "frequency": "freq initiating_frequency initiator_frequency",
        "gate": "top_event initiating_gate",
        "sequence": "sequence_id seq",
        "outcome": "consequence end_state",
    },
    "barrier": {
        "works": "work success succeeds ok",
        "fails": "fail failed failure",
    },
    "gate": {
        "basic": "basic_event event be leaf undeveloped undeveloped_event primary primary_event "
        "conditional conditioning_event house house_event",
        "atleast": "vote voting voted combination comb com",
        "koon": "moon k_of_n m_of_n k_out_of_n m_out_of_n k/n m/n",
        "or": "+ null",
        "and": "*",
        "xor": "exclusive_or",
    },
    # A sequential AND is left out: it is a PAND in some tools, and a SEQ in others.
    "dynamic gate": {
        "pand": "priority priority_and prior_and ordered_and pand_incl pand_inclusive "
        "inclusive_pand priority_and_inclusive",
        "pand-exclusive": "pand_excl exclusive_pand strict_pand pand_strict priority_and_exclusive "
        "exclusive_priority_and",
        "por": "priority_or prior_or por_incl por_inclusive inclusive_por priority_or_inclusive",
        "por-exclusive": "por_excl exclusive_por strict_por por_strict priority_or_exclusive "
        "exclusive_priority_or",
        "spare": "standby",
        "csp": "cold_spare cold_standby spare_cold standby_cold",
        "wsp": "warm_spare warm_standby spare_warm standby_warm",
        "hsp": "hot_spare hot_standby spare_hot standby_hot",
        "fdep": "functional_dependency functional_dependence",
        "pdep": "probabilistic_dependency probabilistic_dependence",
        "seq": "sequence sequence_enforcing sequence_enforcer sand",
        "mutex": "mutual_exclusion mutually_exclusive",
    },
    # Further names of columns, in the table of that name alone.
    "repairs": {
        "cost": "repair_cost corrective_cost cost_per_repair",
        "preventive_cost": "renewal_cost pm_cost",
        "harmless": "res restoration_factor",
        "visible_from": "visible_from_phase visible_from_stage threshold_phase",
    },
    "inspections": {
        "id": "inspection round inspection_id inspection_name",
        "events": "event basic_events components component covers inspects inspected "
        "inspected_events items",
        "interval": "every period",
        "stages": "phases",
        "cost": "inspection_cost cost_per_inspection",
    },
    # Columns of values. A meaning counts only in a table whose entries have such a key.
    "column": {
        "probability": "prob p pr q f fp pf pof pfd pfd_avg hep unavailability "
        "unreliability likelihood "
        "chance probabilities probability_on_demand demand_probability q_mean "
        "human_error_probability occurrence_probability probability_occurrence prior "
        "prior_probability wahrscheinlichkeit ausfallwahrscheinlichkeit probabilite probabilidad "
        "fehlerwahrscheinlichkeit probabilita probabilidade sannsynlighet kans "
        "вероятность 概率 確率 확률",
        "success": "availability avail reliability r p_success probability_success prob_success "
        "success_probability survival survival_probability probability_survival working works ok "
        "up uptime available",
        "rrf": "risk_reduction_factor",
        "value": "estimate point_estimate point_value mean_value best_estimate",
        "model": "failure_model model_type reliability_model calculation_type calc_type",
        "type": "kind event_type failure_type",
        "distribution": "dist distribution_type uncertainty_distribution",
        "rate": "lambda λ fr hazard_rate λdu lambda_du ldu du_rate rate_du λd lambda_d "
        "dangerous_undetected_rate transition_rate",
        "frequency": "freq initiating_frequency",
        "pfh": "pfhd",
        "mttf": "mean_time_to_failure mttfd mean_time failure_time mean_failure_time",
        "mtbf": "mean_time_between_failures failure_interval",
        "mttr": "mean_time_to_repair mean_time_to_restore mean_time_to_restoration repair_time "
        "mrt mdt mean_down_time",
        "repair_rate": "μ",
        "interval": "test_interval proof_test_interval proof_test inspection_interval test_period "
        "proof_test_period ti t1 pti tau τ",
        "phases": "stages erlang_phases erlang_stages number_of_phases number_of_stages",
        "dormancy": "dorm dormancy_factor dormant_factor standby_factor",
        "first_test": "time_to_first_test",
        "time": "mission_time exposure exposure_time time_at_risk tm",
        "shape": "weibull_shape shape_parameter weibull_beta",
        "scale": "weibull_scale scale_parameter characteristic_life eta η weibull_eta",
        "beta": "β beta_factor β_factor",
        "error_factor": "ef",
        "sigma": "σ",
        "members": "events member basic_events components",
        "weight": "weights weighting weighting_factor weight_factor",
        "from": "from_state",
        "to": "to_state",
        "state": "status failed occurred",
        "name": "action option measure",
        "cost": "price",
        "fixed": "fixed_cost setup_cost",
        "reduction": "risk_reduction",
        "max_reduction": "maximum_reduction",
        "unused": "λs λsd λsu lambda_s lambda_sd lambda_su sff hft sil year date rev page",
    },
    # The key that a column goes to where its value is a percentage.
    "percentage": {"max_share": "max_reduction", "share": "reduction"},
    "model": {
        "fixed": "constant probability fixed_probability constant_probability demand on_demand "
        "per_demand q pfd",
        "rate": "constant_rate failure_rate constant_failure_rate rate_mttr rate/mttr mttf mtbf",
        "repairable": "repaired revealed monitored",
        "periodic-test": "dormant tested periodically_tested proof_tested latent hidden unrevealed",
        "initiator": "initiating initiating_event frequency",
        "erlang": "",
        "exponential": "exp non_repairable unrepaired mission mission_time",
    },
    "common cause": {
        "beta-factor": "beta β",
        "alpha-factor": "alpha",
        "mgl": "multiple_greek_letter",
    },
    "setting": {
        "name": "title project project_name",
        "analysis": "",
        "mission_time": "mission system_lifetime",
        "time_unit": "time_units",
        "tree.top": "top top_event top_gate",
        "tree.votes": "votes voting",
        "note": "author date revision rev client prepared_by checked_by approved_by",
    },
    "cell": {"blank": "- – — -- n/a n.a.", "total": "totals sum"},
    "unit": {
        "none": "- – — 1 n/a 0-1 0,1 0..1 0_to_1 fraction decimal dimensionless unitless absolute",
        "per demand": "/demand 1/demand demand on_demand probability prob pfd",
    },
    # Words that change no meaning, in a column's name or in brackets after it.
    "filler": {
        "filler": "of the failure failures fail fails failing event basic component mean average "
        "avg point estimate estimated nominal generic assumed fixed constant optional value t "
        "base crisp given input calculated x e"
    },
}


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """`text` as it is compared. A word that is all punctuation stays as it is."""
    folded = unicodedata.normalize("NFKD", text[:200]).casefold()
    return re.sub(r"[^\w%‰€$£/+]|_", "", folded) or text


_MEANINGS = {
    place: {squashed(word): key for key, words in table.items() for word in (key, *words.split())}
    for place, table in SYNONYMS.items()
}


def spellings(place: str, key: str) -> list[str]:
    return [key, *SYNONYMS[place][key].split()]


@lru_cache(maxsize=4096)
def meaning(place: str, text: str) -> str:
    """What `text` means in `place`, or "" if it is not known."""
    known = _MEANINGS[place]
    if place == "tree":
        text = re.sub(r"(?i)^(inputs?|child|children)[\s_#]*\d+$", r"\1", text)
    found = known.get(squashed(text), "")
    return found or (known.get(squashed(without_fillers(text)), "") if place == "column" else "")


def without_fillers(text: str) -> str:
    words = re.split(r"[\s_-]+", text[:200])
    return "_".join(word for word in words if squashed(word) not in _MEANINGS["filler"])
