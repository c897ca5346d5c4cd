"""Digital Calibration Certificates of made-up instruments."""


def values(numbers, unit=r"\volt", uncertainty=""):
    factor = "<si:coverageFactorXMLList>2</si:coverageFactorXMLList>"
    expanded = f"<si:expandedUncXMLList><si:uncertaintyXMLList>{uncertainty}</si:uncertaintyXMLList>{factor}"
    return (
        f"<si:realListXMLList><si:valueXMLList>{numbers}</si:valueXMLList><si:unitXMLList>{unit}</si:unitXMLList>"
        f"{uncertainty and f'{expanded}</si:expandedUncXMLList>'}</si:realListXMLList>"
    )


def quantity(role, *forms, about=""):
    body = forms[0] if len(forms) == 1 else f"<si:hybrid>{''.join(forms)}</si:hybrid>"
    details = about and f"<measurementMetaData><metaData>{about}</metaData></measurementMetaData>"
    return f'<quantity refType="basic_{role}">{body}{details}</quantity>'


def limits(lower, upper, unit=r"\volt", kind="tolerance"):
    sides = quantity(f"{kind}LimitLower", values(lower, unit)) + quantity(f"{kind}LimitUpper", values(upper, unit))
    return f"<data>{sides}</data>"


def table(errors, verdict="", item=""):
    """At 1 V and 10 V, within 0.1 V."""
    about = (verdict and f"<conformityXMLList>{verdict}</conformityXMLList>") + limits("-0.1", "0.1")
    error = quantity("measurementError", values(errors, uncertainty="0.02"), about=about)
    return f'<list refId="{item}">{quantity("referenceValue", values("1 10"))}{error}</list>'


def condition(status, data="", role="basic_adjustment"):
    stated = status and f"<status>{status}</status>"
    return f'<influenceCondition refType="{role}">{stated}<data>{data}</data></influenceCondition>'


def result(*tables, conditions=""):
    results = "".join(f"<result><data>{data}</data></result>" for data in tables)
    return (
        f"<measurementResult><influenceConditions>{conditions}</influenceConditions>"
        f"<results>{results}</results></measurementResult>"
    )


def item(serial):
    numbers = (
        ("manufacturer", "Part no.", "P-1"),
        ("customer", "Equipment no.", "K-1"),
        ("manufacturer", "Serial no.", serial),
    )
    identifications = "".join(
        f"<identification><issuer>{issuer}</issuer><value>{value}</value><name><content>{name}</content></name>"
        "</identification>"
        for issuer, name, value in numbers
    )
    return (
        f'<item id="i{serial}"><name><content lang="de">Spannungsmesser</content><content lang="en">Voltmeter</content>'
        "</name><manufacturer><name><content>Müller</content></name></manufacturer><model>V-2</model>"
        f"<identifications>{identifications}</identifications></item>"
    )


def certificate(results, verdict="", serials=("007",), day="2024-03-05"):
    statement = verdict and f'<statement refType="basic_conformity"><conformity>{verdict}</conformity></statement>'
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.2.1">'
        f"<administrativeData><coreData><uniqueIdentifier>C-{serials[0]}-{day}</uniqueIdentifier>"
        f"<endPerformanceDate>{day}</endPerformanceDate></coreData><items>{''.join(map(item, serials))}</items>"
        f"<statements>{statement}</statements></administrativeData>"
        f"<measurementResults>{results}</measurementResults></digitalCalibrationCertificate>"
    ).encode()


ADJUSTED = result(table("0.01 0.02", "pass"), conditions=condition("beforeAdjustment", table("0.05 0.3", "pass fail")))
GOOD_CERTIFICATE = certificate(ADJUSTED, "pass")
