import json
import pickle

from geostationarity.core.errors import Notes
from geostationarity.core.notes import Code, having, without


def test_a_note_is_a_string_that_keeps_its_code_wherever_it_is_passed():
    notes = Notes(["Plain."])
    notes.add("Coded.", Code.MISFIT)
    passed = pickle.loads(pickle.dumps(tuple(Notes([*notes, "Coded."]))))
    assert json.dumps(passed) == '["Plain.", "Coded."]'
    assert having(passed, Code.MISFIT) == ("Coded.",)
    assert without(passed, Code.MISFIT) == ("Plain.",)
