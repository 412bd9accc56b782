<?xml version='1.0' encoding='utf-8'?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0">
  <dcc:administrativeData>
    <dcc:dccSoftware>
      <dcc:software>
        <dcc:name>
          <dcc:content lang="en">photobench</dcc:content>
        </dcc:name>
        <dcc:release>v0.1.0</dcc:release>
      </dcc:software>
    </dcc:dccSoftware>
    <dcc:coreData>
      <dcc:countryCodeISO3166_1>ZZ</dcc:countryCodeISO3166_1>
      <dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
      <dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
      <dcc:uniqueIdentifier>20261221-60581c72</dcc:uniqueIdentifier>
      <dcc:identifications>
        <dcc:identification>
          <dcc:issuer>customer</dcc:issuer>
          <dcc:value>EXAMPLE-1</dcc:value>
          <dcc:name>
            <dcc:content lang="en">Order</dcc:content>
          </dcc:name>
        </dcc:identification>
      </dcc:identifications>
      <dcc:beginPerformanceDate>2026-12-21</dcc:beginPerformanceDate>
      <dcc:endPerformanceDate>2026-12-21</dcc:endPerformanceDate>
      <dcc:performanceLocation>laboratory</dcc:performanceLocation>
      <dcc:issueDate>2026-12-21</dcc:issueDate>
    </dcc:coreData>
    <dcc:items>
      <dcc:item>
        <dcc:name>
          <dcc:content lang="en">Photometer head</dcc:content>
        </dcc:name>
        <dcc:identifications>
          <dcc:identification>
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>PH-1</dcc:value>
            <dcc:name>
              <dcc:content lang="en">Serial number</dcc:content>
            </dcc:name>
          </dcc:identification>
        </dcc:identifications>
      </dcc:item>
    </dcc:items>
    <dcc:calibrationLaboratory>
      <dcc:contact>
        <dcc:name>
          <dcc:content lang="en">Example laboratory</dcc:content>
        </dcc:name>
        <dcc:eMail>laboratory@example.org</dcc:eMail>
        <dcc:location>
          <dcc:city>City</dcc:city>
          <dcc:countryCode>ZZ</dcc:countryCode>
          <dcc:postCode>00000</dcc:postCode>
          <dcc:street>Street and number</dcc:street>
        </dcc:location>
      </dcc:contact>
    </dcc:calibrationLaboratory>
    <dcc:respPersons>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content lang="en">Name of the signatory</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>Head of the laboratory</dcc:role>
      </dcc:respPerson>
    </dcc:respPersons>
    <dcc:customer>
      <dcc:name>
        <dcc:content lang="en">Example customer</dcc:content>
      </dcc:name>
      <dcc:location>
        <dcc:city>City</dcc:city>
        <dcc:countryCode>ZZ</dcc:countryCode>
        <dcc:postCode>00000</dcc:postCode>
        <dcc:street>Street and number</dcc:street>
      </dcc:location>
    </dcc:customer>
    <dcc:statements>
      <dcc:statement refType="photobench_simulated">
        <dcc:declaration>
          <dcc:content lang="en">SIMULATED: these numbers come from no real instrument.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Uncertainty</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">The expanded uncertainty U is the standard uncertainty times the coverage factor k, for a coverage probability of 95 %. It was evaluated after JCGM 100:2008, with k from the t-distribution for the effective degrees of freedom.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Traceability</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">The results are traceable, directly or through this laboratory's own calibrations, to the standards behind these certificates.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Condition of the item</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">Undamaged on receipt</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Adjustment or repair</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">The item was neither adjusted nor repaired.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Remark</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">The step of 50 nm is coarser than the guideline's 5 nm. Detail between the wavelengths is missed.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Statement</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">The results apply only to the item named, in its state at the time of calibration.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Statement</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">This certificate may be reproduced only in full, unless the laboratory approves otherwise.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Run</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">60581c72-97c9-4a62-a4c2-95d7e88bac29 (responsivity)</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Bench</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">Example responsivity bench</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Checksum of the journal</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">d53fcca70cd6966b69f211d354c0745e</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:name>
          <dcc:content lang="en">Evaluated by</dcc:content>
        </dcc:name>
        <dcc:declaration>
          <dcc:content lang="en">photobench 0.1.0</dcc:content>
        </dcc:declaration>
      </dcc:statement>
    </dcc:statements>
  </dcc:administrativeData>
  <dcc:measurementResults>
    <dcc:measurementResult>
      <dcc:name>
        <dcc:content lang="en">SIMULATED: Spectral and luminous responsivity of a photometer</dcc:content>
      </dcc:name>
      <dcc:usedMethods>
        <dcc:usedMethod>
          <dcc:name>
            <dcc:content lang="en">Spectral and luminous responsivity of a photometer</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Substitution of the photometer for a reference detector at each wavelength, following the EMPIR 19NRM02 guideline, sections 3.8 and 3.9 (eqs. 6 to 9). The signals are corrected for dark current, the monitor, bandwidth and temperature. s_v is for CIE standard illuminant A.</dcc:content>
          </dcc:description>
        </dcc:usedMethod>
      </dcc:usedMethods>
      <dcc:measuringEquipments>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">lamp_supply: Agilent Technologies,N5770A,US00000001,A.05.05</dcc:content>
          </dcc:name>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">monochromator: ORIEL,MODEL 74100 CORNERSTONE 260,SN1,V04.20</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Data sheet or bench file</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">photometer_meter: KEITHLEY INSTRUMENTS INC.,MODEL 6485,0000001,B03</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">EXAMPLE-PA-1, Example, 2026-03-02, valid until 2036-03-02</dcc:content>
          </dcc:description>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>PA-1</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">reference_meter: KEITHLEY INSTRUMENTS INC.,MODEL 6485,0000001,B03</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Data sheet or bench file</dcc:content>
          </dcc:description>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>PA-2</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">monitor: Keysight Technologies,34461A,MY00000001,A.02.17</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Data sheet or bench file</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">thermometer: HEWLETT-PACKARD,34401A,0,11-5-3</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Data sheet or bench file</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">stage_x: ESP301 Version 3.0.1 6/1/99</dcc:content>
          </dcc:name>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">stage_y: ESP301 Version 3.0.1 6/1/99</dcc:content>
          </dcc:name>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">stage_z: ESP301 Version 3.0.1 6/1/99</dcc:content>
          </dcc:name>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">lamp: Tungsten halogen lamp, 1000 W</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Data sheet or bench file</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">reference: Silicon photodiode with aperture</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">EXAMPLE-SI-1, Example, 2026-02-16, valid until 2036-02-16</dcc:content>
          </dcc:description>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>SI-1</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
      </dcc:measuringEquipments>
      <dcc:influenceConditions>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Source</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Tungsten halogen lamp, 1000 W, through a monochromator</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Lamp</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">8.0007 A, 110.02 V, after 1 min of warm-up</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Spectral range</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">360 to 810 nm in steps of 50 nm</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Bandwidth</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">4 nm, triangular</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Irradiance</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">0.0015 to 0.029 W/m²</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Illuminance</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">up to 12.6 lx</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Ambient temperature</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">25.64 to 25.66 °C</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">The result holds at</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">25 °C</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Readings</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">30 in each series, lit and dark</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
      </dcc:influenceConditions>
      <dcc:results>
        <dcc:result>
          <dcc:name>
            <dcc:content lang="en">Luminous responsivity for illuminant A</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity refType="basic_measuredValue">
              <dcc:name>
                <dcc:content lang="en">Luminous responsivity for illuminant A</dcc:content>
              </dcc:name>
              <dcc:description>
                <dcc:content refType="photobench_unit">A/lx</dcc:content>
              </dcc:description>
              <si:real>
                <si:label>s_v</si:label>
                <si:value>1.283039730873613e-08</si:value>
                <si:unit>\ampere\lux\tothe{-1}</si:unit>
                <si:measurementUncertaintyUnivariate>
                  <si:expandedMU>
                    <si:valueExpandedMU>6.166650467529079e-11</si:valueExpandedMU>
                    <si:coverageFactor>1.9599639845587513</si:coverageFactor>
                    <si:coverageProbability>0.95</si:coverageProbability>
                    <si:distribution>normal</si:distribution>
                  </si:expandedMU>
                </si:measurementUncertaintyUnivariate>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:result>
        <dcc:result>
          <dcc:name>
            <dcc:content lang="en">General V(λ) mismatch index f1′</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity refType="basic_measuredValue">
              <dcc:name>
                <dcc:content lang="en">General V(λ) mismatch index f1′</dcc:content>
              </dcc:name>
              <si:real>
                <si:label>f1_prime</si:label>
                <si:value>0.04237798756962068</si:value>
                <si:unit>\one</si:unit>
                <si:measurementUncertaintyUnivariate>
                  <si:expandedMU>
                    <si:valueExpandedMU>0.0027675429529507556</si:valueExpandedMU>
                    <si:coverageFactor>1.9599639848248978</si:coverageFactor>
                    <si:coverageProbability>0.95</si:coverageProbability>
                    <si:distribution>normal</si:distribution>
                  </si:expandedMU>
                </si:measurementUncertaintyUnivariate>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:result>
        <dcc:result>
          <dcc:name>
            <dcc:content lang="en">Covariance of the results</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity refType="photobench_covariance">
              <dcc:name>
                <dcc:content lang="en">Covariance of the results</dcc:content>
              </dcc:name>
              <si:realListXMLList>
                <si:labelXMLList>s_v f1_prime</si:labelXMLList>
                <si:valueXMLList>1.283039730873613e-08 0.04237798756962068</si:valueXMLList>
                <si:unitXMLList>\ampere\lux\tothe{-1} \one</si:unitXMLList>
                <si:measurementUncertaintyMultivariateXMLList>
                  <si:ellipsoidalRegionMUXMLList>
                    <si:covarianceMatrixXMLList>
                      <si:columnXMLList>
                        <si:covarianceXMLList>
                          <si:valueXMLList>9.899254362195596e-22 -8.195281559616523e-16</si:valueXMLList>
                          <si:unitXMLList>\ampere\tothe{2}\lux\tothe{-2} \ampere\lux\tothe{-1}</si:unitXMLList>
                        </si:covarianceXMLList>
                      </si:columnXMLList>
                      <si:columnXMLList>
                        <si:covarianceXMLList>
                          <si:valueXMLList>-8.195281559616497e-16 1.9938503448065443e-06</si:valueXMLList>
                          <si:unitXMLList>\ampere\lux\tothe{-1} \one</si:unitXMLList>
                        </si:covarianceXMLList>
                      </si:columnXMLList>
                    </si:covarianceMatrixXMLList>
                    <si:coverageFactorXMLList>2.447746830680816</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                  </si:ellipsoidalRegionMUXMLList>
                </si:measurementUncertaintyMultivariateXMLList>
              </si:realListXMLList>
            </dcc:quantity>
          </dcc:data>
        </dcc:result>
        <dcc:result>
          <dcc:name>
            <dcc:content lang="en">Spectral irradiance responsivity</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list>
              <dcc:quantity refType="photobench_axis">
                <dcc:name>
                  <dcc:content lang="en">Wavelength</dcc:content>
                </dcc:name>
                <dcc:description>
                  <dcc:content refType="photobench_unit">nm</dcc:content>
                </dcc:description>
                <si:realListXMLList>
                  <si:valueXMLList>360.003 409.997 459.998 509.999 560.0 610.001 660.002 710.003 759.997 809.998</si:valueXMLList>
                  <si:unitXMLList>\nano\metre</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="basic_measuredValue">
                <dcc:name>
                  <dcc:content lang="en">Spectral irradiance responsivity</dcc:content>
                </dcc:name>
                <dcc:description>
                  <dcc:content refType="photobench_unit">A*m^2/W</dcc:content>
                </dcc:description>
                <si:realListXMLList>
                  <si:labelXMLList>responsivity</si:labelXMLList>
                  <si:valueXMLList>2.03444220910446e-09 1.6224826282918476e-08 5.369987803237619e-07 4.788468550127969e-06 8.382031515874651e-06 4.4454126885032825e-06 5.496839158091192e-07 1.9756429043569938e-08 5.206848302488888e-10 1.6725236666922133e-11</si:valueXMLList>
                  <si:unitXMLList>\ampere\metre\tothe{2}\watt\tothe{-1}</si:unitXMLList>
                  <si:measurementUncertaintyUnivariateXMLList>
                    <si:expandedMUXMLList>
                      <si:valueExpandedMUXMLList>5.65708406238894e-11 8.842447450538504e-10 8.563673101711865e-09 2.567410672680638e-08 3.796159624208297e-08 2.6400574567455624e-08 9.782143852544283e-09 1.1705750619305831e-09 4.223732680561001e-11 2.895016356581181e-12</si:valueExpandedMUXMLList>
                      <si:coverageFactorXMLList>1.965038750386313 1.9599639880065112 1.9599639846020656 1.9599639857954665 1.959963985051075 1.9599639845915344 1.9599639845400538 1.959963984540054 1.9599641019840761 1.9685072787012625</si:coverageFactorXMLList>
                      <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                    </si:expandedMUXMLList>
                  </si:measurementUncertaintyUnivariateXMLList>
                  <si:measurementUncertaintyMultivariateXMLList>
                    <si:ellipsoidalRegionMUXMLList>
                      <si:covarianceMatrixXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>8.287871834618601e-22 9.956470438238444e-21 9.558957312769533e-20 1.938126046282812e-19 4.727036033006661e-20 -1.4858892650310106e-19 -9.870054595782671e-20 -1.2560141334050809e-20 -4.5492007823757025e-22 -2.354897696429705e-23</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>9.956470438238444e-21 2.035395413267292e-19 1.9194674113248276e-18 3.431571790205236e-18 -1.3607374251114014e-20 -3.596725873883568e-18 -2.1090453674028077e-18 -2.628492340532742e-19 -9.49678715233647e-21 -4.901092068215659e-22</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>9.558957312769533e-20 1.9194674113248276e-18 1.9090793474935993e-17 4.055663820677235e-17 1.424469007902568e-17 -2.6171654426614657e-17 -1.8678232351805835e-17 -2.409496119313592e-18 -8.73587093084461e-20 -4.518179229134569e-21</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>1.9381260462828119e-19 3.4315717902052365e-18 4.055663820677235e-17 1.715909986654283e-16 2.0239167184038731e-16 4.873089421536935e-17 -2.0043965851089202e-17 -3.6102547946678545e-18 -1.3481325161555127e-19 -7.145679037506211e-21</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>4.7270360330066596e-20 -1.3607374251114063e-20 1.4244690079025677e-17 2.0239167184038731e-16 3.751394602311701e-16 2.0769016643729542e-16 2.9765155478427325e-17 1.599437247939369e-18 4.9510318991013984e-20 2.166328861875963e-21</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>-1.4858892650310103e-19 -3.596725873883568e-18 -2.6171654426614657e-17 4.8730894215369365e-17 2.0769016643729545e-16 1.814389714918847e-16 5.481383421766457e-17 5.635032382778998e-18 1.98911069247811e-19 9.983464707312139e-21</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>-9.870054595782672e-20 -2.1090453674028077e-18 -1.8678232351805835e-17 -2.0043965851089205e-17 2.9765155478427325e-17 5.481383421766457e-17 2.490989564599298e-17 2.9302560125844276e-18 1.0522244714067524e-19 5.355966514663145e-21</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>-1.2560141334050809e-20 -2.6284923405327425e-19 -2.409496119313592e-18 -3.610254794667854e-18 1.599437247939369e-18 5.635032382778998e-18 2.9302560125844273e-18 3.56699378952654e-19 1.2856639555811031e-20 6.563831478619643e-22</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>-4.5492007823757025e-22 -9.496787152336468e-21 -8.73587093084461e-20 -1.3481325161555124e-19 4.9510318991013984e-20 1.98911069247811e-19 1.0522244714067522e-19 1.2856639555811031e-20 4.644047079912642e-22 2.3674484084387326e-23</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                        <si:columnXMLList>
                          <si:covarianceXMLList>
                            <si:valueXMLList>-2.354897696429705e-23 -4.901092068215659e-22 -4.518179229134569e-21 -7.145679037506211e-21 2.166328861875963e-21 9.983464707312139e-21 5.355966514663144e-21 6.563831478619643e-22 2.3674484084387326e-23 2.162857932262221e-24</si:valueXMLList>
                            <si:unitXMLList>\ampere\tothe{2}\metre\tothe{4}\watt\tothe{-2}</si:unitXMLList>
                          </si:covarianceXMLList>
                        </si:columnXMLList>
                      </si:covarianceMatrixXMLList>
                      <si:coverageFactorXMLList>4.278672463892877</si:coverageFactorXMLList>
                      <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                    </si:ellipsoidalRegionMUXMLList>
                  </si:measurementUncertaintyMultivariateXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
