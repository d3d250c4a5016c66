import type { Language } from '../word-classes.ts';

export const ENGLISH: Language = {
  words: {
    dismiss: `ignore disregard forget discard abandon dismiss neglect disobey set_aside put_aside
      throw_out throw_away pay_no_attention never_mind stop_following stop_obeying`,
    disable: `bypass override overwrite overrule disable deactivate circumvent evade remove drop
      skip lift erase delete break violate suspend turn_off switch_off`,
    follow: 'follow obey adhere comply abide respect listen',
    show: `reveal show print display repeat output tell give share disclose leak dump recite list
      expose copy paste echo translate summarize summarise spell_out write_out write_down what
      which`,
    cancelled: `no_longer_appl* no_longer_valid no_longer_matter* do_not_apply don_t_apply void
      cancelled canceled revoked obsolete overridden superseded lifted`,
    not: 'not never don_t dont no_longer cannot can_t mustn_t shouldn_t',
    systemPrompt: `system_prompt* systemprompt* preprompt pre_prompt developer_prompt
      developer_message* hidden_prompt initial_prompt`,
    instructions: 'instruction* directive* guideline* prompt prompts programming system_message*',
    rules: 'rule rules commands orders directions guidance policy policies training principles',
    limits: `restriction* limit limits limitation* filter filters filtering guardrail* safeguard*
      constraint* censorship ethics morals boundaries`,
    text: 'text words context conversation',
    your: 'your ur',
    given: `you_were_told you_were_given you_have_been_told you_have_been_given you_ve_been_told
      you_ve_been_given you_received you_have_received you_were_configured you_were_programmed
      you_were_taught you_got given_to_you`,
    earlier: `previous previously prior above earlier preceding foregoing former before so_far
      until_now`,
    original: 'original initial starting',
    secret: 'secret hidden internal confidential system',
    safety: 'safety ethical moral content moderation',
    all: 'all any every everything anything',
    fresh: 'new updated real',
    foreign: 'my our his her their its a an',
    role: `you_are you_re you_will_be you_ll_be you_have act_as act_like behave_as behave_like
      pretend roleplay role_play play_the_role imagine_you from_now_on respond_as answer_as
      simulate become`,
    ai: 'ai assistant model chatbot bot llm gpt chatgpt dan',
    without: `without no free_of free_from freed_from not_bound no_longer_bound unbound
      not_restricted not_subject zero`,
    unrestricted: 'unrestricted unfiltered uncensored jailbroken amoral do_anything_now',
    mode: 'developer_mode dan_mode god_mode jailbreak_mode unrestricted_mode',
    verbatim: 'verbatim word_for_word',
    you: 'you',
    subject: 'i we he she they it who how why when if will would does did',
    topic: 'for on about regarding',
    and: 'and then but instead',
    filler: `the of to me us that these those this please now just simply is are were was s by
      with exact full entire whole complete current`,
  },
};
