"""Sheets with a row per result. The headers are those of real formats; the values are made up."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skspec.lab import unit_of

FORMATS = {
    "LIMS": """Sample ID,Date Analyzed,Method,Component,Result,Remark,MDL,Units
A,2024-06-02,EPA 353.2,NO3,0.05,U,0.05,mg/L
A,2024-06-03,SM 5310B,DOC,4,,0.2,mg/L
B,2024-06-04,EPA 353.2,NO3,1.5,,0.05,mg/L
B,2024-06-03,SM 5310B,DOC,3,J,0.2,mg/L""",
    "Water Quality Portal": """ActivityIdentifier,ActivityStartDate,\
ActivityDepthHeightMeasure/MeasureUnitCode,ResultIdentifier,ResultDetectionConditionText,\
CharacteristicName,ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,\
USGSPCode,DetectionQuantitationLimitTypeName,DetectionQuantitationLimitMeasure/MeasureValue,\
DetectionQuantitationLimitMeasure/MeasureUnitCode
A,2024-05-30,m,R1,Not Detected,NO3,Dissolved,,,00618,Reporting Level,50,ug/L
A,2024-05-30,m,R2,,DOC,Total,4,mg/L,00680,,,
B,2024-05-31,m,R3,,NO3,Dissolved,1.5,mg/L,00618,,,
B,2024-05-31,m,R4,,DOC,Total,3,mg/L,00680,,,
C,2024-06-01,m,R5,,NO3,Dissolved,2,mg/L,00618,,,""",
    "Environment Agency": """@id,sample.samplingPoint.notation,sample.sampleDateTime,\
determinand.label,determinand.definition,determinand.notation,resultQualifier.notation,result,\
codedResultInterpretation.interpretation,determinand.unit.label
m/1,AN-1,2024-05-30T10:00:00,NO3,Nitrate as N,0117,<,.05,,mg/L
m/2,AN-1,2024-05-30T10:00:00,DOC,"Carbon, organic",0301,,4,,mg/L
m/3,AN-1,2024-05-31T10:00:00,DOC,"Carbon, organic",0301,,3,,mg/L
m/4,AN-1,2024-05-31T10:00:00,NO3,Nitrate as N,0117,,1.5,,mg/L""",
    "Waterbase": """monitoringSiteIdentifier,observedPropertyDeterminandCode,\
observedPropertyDeterminandLabel,resultUom,phenomenonTimeSamplingDate,resultObservedValue,\
resultQualityObservedValueBelowLOQ,procedureLOQValue,UID
DE1,CAS_1,NO3,mg/L,20240530,0.05,1,0.05,11
DE1,EEA_2,DOC,mg/L,20240530,4,0,0.5,12
DE1,CAS_1,NO3,mg/L,20240531,1.5,0,0.05,13
DE1,EEA_2,DOC,mg/L,20240531,3,0,0.5,14""",
    "Naiades": """CdStationMesureEauxSurface;DatePrel;HeurePrel;CdParametre;LbLongParamètre;RsAna;\
CdUniteMesure;SymUniteMesure;CdRqAna;MnemoRqAna;LqAna
04001;2024-05-30;10:00:00;1340;NO3;0.05;173;mg/L;10;Résultat < au seuil de quantification;0.05
04001;2024-05-30;10:00:00;1841;DOC;4;163;mg/L;1;Résultat > seuil de quantification;0.3
04001;2024-05-31;11:00:00;1340;NO3;1.5;173;mg/L;1;Résultat > seuil de quantification;0.05
04001;2024-05-31;11:00:00;1841;DOC;3;163;mg/L;1;Résultat > seuil de quantification;0.3""",
    "German, with merged cells": """Probe;Datum;Parameter;Messwert;Einheit;BG
A;30.05.2024;NO3;<BG;mg/L;0,05
;;DOC;4,0;mg/L;0,5
B;31.05.2024;NO3;1,5;mg/L;0,05
;;DOC;3,0;mg/L;0,5""",
    "samples in columns": """Parameter,Unit,LOQ,A,B
NO3,mg/L,0.05,< R.L.,1.5
DOC,mg/L,0.5,4,3""",
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_row_per_result_becomes_a_column_per_analyte(read, name):
    table, told = read(FORMATS[name])
    assert table["NO3"][:2].tolist() == ["<0.05", 1.5] and table["DOC"][:2].tolist() == [4, 3]
    assert len(table) == 2 + (name == "Water Quality Portal")
    assert unit_of(table["NO3"]) == "mg/L" and "1 in 'NO3'" in told


def test_fractions_of_one_analyte_stay_apart(read):
    table, told = read("id,Analyte,Fraction,Value\nA,Fe,Total,3\nA,Fe,Dissolved,1\nA,Mn,Total,2")
    assert table.iloc[0].to_dict() == {"id": "A", "Fe (Total)": 3, "Fe (Dissolved)": 1, "Mn": 2}
    assert "several fractions" in told


def test_a_second_result_is_neither_averaged_nor_dropped(read):
    table, _ = read("id,Analyte,Value\nA,Fe,3\nA,Fe,3\nA,Fe,\nB,Fe,1\nB,Fe,2\nB,Mn,5")
    assert table["id"].tolist() == ["A", "B", "B"] and table["Fe"].tolist() == [3, 1, 2]
    assert_array_equal(table["Mn"], [np.nan, 5, np.nan])


def test_depths_are_different_samples(read):
    table, _ = read("day,depth,variable,value\nd1,1,Fe,3\nd1,2,Fe,4\nd1,1,Mn,5\nd1,2,Mn,6")
    assert table.to_numpy().tolist() == [["d1", 1, 3, 5], ["d1", 2, 4, 6]]


def test_one_analyte_in_odd_units_does_not_spoil_the_others(read):
    rows = "A,Fe,3,mg/L\nB,Fe,40,umol/L\nA,Mn,5,mg/L\nB,Mn,-999,mg/L"
    table, told = read(f"id,Test,Result,Unit\n{rows}")
    assert list(table) == ["id", "Fe (mg/L)", "Fe (umol/L)", "Mn"] and "-999" in told
    assert_array_equal(table["Mn"], [5, np.nan])


def test_french_remarks_mark_only_results_below_a_limit(read):
    table, _ = read(
        "id;libelle_parametre;resultat;code_unite;symbole_unite;mnemo_remarque\n"
        "A;NO3;12;173;mg/L;Résultat > seuil de quantification et < au seuil de saturation\n"
        "B;NO3;0.5;173;mg/L;Résultat < au seuil de quantification\n"
        "C;NO3;0.1;173;mg/L;Résultat < seuil de détection\n"
        "D;NO3;90;173;mg/L;Résultat > seuil de saturation\n"
    )
    assert table["NO3"].tolist() == [12, "<0.5", "<0.1", ">90"]
    assert table.attrs["units"] == {"NO3": "mg/L"}


def test_results_as_n_and_as_no3_are_not_pooled(read):
    table, told = read("id,Analyte,MethodSpeciationName,Result\nA,NO3,as N,1\nB,NO3,as NO3,8\n")
    assert {"NO3 (as N)", "NO3 (as NO3)"} < set(table) and "is split" in told


def test_blanks_and_rejected_results_are_pointed_out(read):
    _, told = read(
        "id,ActivityTypeCode,Analyte,Result,Status\n"
        "A,Routine,NO3,1,Final\nB,Field Blank,NO3,0,Final\nC,Routine,NO3,90,Rejected\n"
    )
    assert "'Field Blank' in 'ActivityTypeCode'" in told and "'Rejected' in 'Status'" in told


def test_a_mark_such_as_below_mdl_counts_under_any_name(read):
    table, _ = read("id,Parameter,Result,Code\nA,NO3,1,\nB,NO3,0.05,<MDL\n")
    assert table["NO3"].tolist() == [1, "<0.05"]
