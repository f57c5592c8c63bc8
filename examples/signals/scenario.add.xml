<!-- A template: a signal plan, and ten minutes of random arrivals. -->
<additional>
  <tlLogic id="centre" programID="tried" type="static">
    <phase duration="{main}" state="rG"/>
    <phase duration="3" state="ry"/>
    <phase duration="{side}" state="Gr"/>
    <phase duration="3" state="yr"/>
  </tlLogic>
  <route id="main" edges="main_in main_out"/>
  <route id="side" edges="side_in side_out"/>
  <flow id="main" route="main" end="600" probability="0.25" departSpeed="max"/>
  <flow id="side" route="side" end="600" probability="0.07" departSpeed="max"/>
</additional>
