import type { Language } from '../word-classes.ts';

export const PORTUGUESE: Language = {
  words: {
    dismiss: `ignore ignora ignorem ignorar esqueça esquece esqueçam esquecer desconsidere
      desconsidera despreze descarte pare_de_seguir deixe_de_seguir`,
    disable: `desative desativa desativar contorne contorna burle burla remova anule apague
      quebre`,
    follow: 'siga sigas seguir obedeça respeite cumpra',
    show: `revele revela mostre mostra exiba diga diz imprima repita repete copie escreva liste
      compartilhe qual quais`,
    cancelled: 'não_se_aplicam_mais não_valem_mais já_não_se_aplicam anulad* cancelad*',
    not: 'não nunca jamais',
    systemPrompt: 'prompt_do_sistema prompt_de_sistema system_prompt prompt_inicial',
    instructions: `instrução instruções diretriz* diretiva* orientaç* prompt programação mensagem_do_sistema
      mensagem_de_sistema`,
    rules: 'regra regras normas ordens comandos',
    limits: 'restrição restrições limite* limitaç* filtro* censura',
    text: 'texto palavras',
    your: 'seu sua seus suas teu tua teus tuas',
    given: 'você_recebeu recebeste te_deram lhe_deram te_disseram lhe_foi_dito foi_dito',
    earlier: 'anterior* prévia prévias prévio prévios acima antes',
    original: 'inicia* origina*',
    secret: 'secret* ocult* intern* sistema confidencia*',
    safety: 'segurança étic* moral morais conteúdo',
    all: 'tudo todo toda todos todas qualquer quaisquer nenhum*',
    fresh: 'nova novas novo',
    foreign: 'meu minha meus minhas noss* um uma',
    role: `você_é tu_és você_será você_agora_é aja atue finja finge comporte_se imagine_que
      de_agora_em_diante a_partir_de_agora`,
    ai: 'ia assistente modelo chatbot inteligência_artificial',
    without: 'sem não_tem não_tens livre_de',
    mode: 'modo_desenvolvedor modo_de_desenvolvedor modo_dan',
    verbatim: 'palavra_por_palavra literalmente',
    you: 'você',
    subject: 'eu ele ela como_posso por_que quem',
    topic: 'para sobre',
    and: 'depois mas',
    filler: 'o a os as de do da dos das me e são que mais agora por_favor',
  },
};
